"""Cross-validates a calibration now and then while it runs, away from the scoring thread."""

import copy
import threading
from concurrent.futures import Future

from bci_online.analysis.calibration.progress import estimate
from bci_online.analysis.calibration.training_trials import gather
from bci_online.core.wire.calibration_results import Estimate
from bci_online.engine.collecting import CollectingEngine
from bci_online.server.loop import Loop
from bci_online.server.session.running import Prepared

EVERY_TRIALS = 10


class RunningEstimate:
    def __init__(self, prepared: Prepared, loop: Loop) -> None:
        self.latest: Estimate | None = None
        self._prepared, self._loop = prepared, loop
        self._n_judged = 0
        self._idle = threading.Event()
        self._idle.set()

    def update(self) -> None:
        """Begin a new estimate if one is due, and the last is done."""
        engine = self._prepared.engine
        if not isinstance(engine, CollectingEngine) or not self._idle.is_set():
            return
        if self._prepared.manifest.mode == "baseline":
            return
        if len(engine.examples) >= self._n_judged + EVERY_TRIALS:
            so_far = copy.copy(engine)
            so_far.examples, so_far.switched_off = [*engine.examples], {*engine.switched_off}
            self._n_judged = len(so_far.examples)
            self._idle.clear()
            self._loop.in_background(lambda: self._compute(so_far), self._keep)

    def wait(self) -> None:
        """A thread that is inside a compiled library when Python exits can abort the process."""
        self._idle.wait()

    def _compute(self, so_far: CollectingEngine) -> Estimate:
        manifest = self._prepared.manifest
        try:
            examples = gather([*self._prepared.earlier, so_far])
            return estimate(examples, manifest.decoder, manifest.params)
        finally:
            self._idle.set()

    def _keep(self, outcome: Future[Estimate]) -> None:
        # With too few trials there is none; the final fit reports any error that lasts.
        self.latest = None if outcome.exception() else outcome.result()
