"""Cross-validates a calibration now and then while it runs, away from the scoring thread."""

import threading
from concurrent.futures import Future

from bci_online.analysis.calibration.progress import estimate
from bci_online.analysis.calibration.training_trials import gather
from bci_online.builder.prepare import Prepared
from bci_online.core.wire.calibration_results import Estimate
from bci_online.engine.parts.collect import Collection, Collector
from bci_online.server.loop import Loop

EVERY_TRIALS = 10


class RunningEstimate:
    def __init__(self, prepared: Prepared, loop: Loop) -> None:
        self.latest: Estimate | None = None
        self._prepared, self._loop = prepared, loop
        self._n_judged = 0
        self._rejected: list[int] = []
        self._idle = threading.Event()
        self._idle.set()

    def update(self) -> None:
        """Begin a new estimate if one is due, as after a rejection, and the last is done."""
        collector = self._prepared.engine.find(Collector)
        if not collector or self._prepared.manifest.mode == "baseline":
            return
        rejected = [own.trial.number for own in collector.examples if own.trial.rejected]
        if rejected != self._rejected:
            self._rejected, self._n_judged, self.latest = rejected, 0, None
        if self._idle.is_set() and len(collector.examples) >= self._n_judged + EVERY_TRIALS:
            so_far = collector.so_far()
            self._n_judged = len(so_far.examples)
            self._idle.clear()
            self._loop.in_background(
                lambda: self._compute(so_far), lambda done: self._keep(done, rejected)
            )

    def wait(self) -> None:
        """A thread that is inside a compiled library when Python exits can abort the process."""
        self._idle.wait()

    def _compute(self, so_far: Collection) -> Estimate:
        manifest = self._prepared.manifest
        try:
            examples = gather([*self._prepared.earlier, so_far])
            return estimate(examples, manifest.decoder, manifest.params)
        finally:
            self._idle.set()

    def _keep(self, outcome: Future[Estimate], rejected: list[int]) -> None:
        # With too few trials there is none; the final fit reports any error that lasts.
        is_stale = rejected != self._rejected
        self.latest = None if is_stale or outcome.exception() else outcome.result()
