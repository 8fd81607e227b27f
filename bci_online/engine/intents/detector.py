"""From conditioned windows to intents. It is never told of a marker."""

from collections import deque
from collections.abc import Iterator

import msgspec
import numpy as np

from bci_online.core.arrays import FloatArray
from bci_online.core.errors import OptionError
from bci_online.core.rules import Rules
from bci_online.core.wire.calibration_results import FALSE_PER_MINUTE_RANGE
from bci_online.core.wire.messages import Intent, Message
from bci_online.engine.conditioning.epoch_checks import CheckedEpoch
from bci_online.engine.intents.evidence import DRIFT_SECONDS, Evidence, Trigger
from bci_online.engine.intents.obstacles import BAD_SIGNAL, STRONG_ALPHA, Obstacles
from bci_online.engine.intents.rest_model import RestModel
from bci_online.engine.intents.window_gate import AlphaGate, ChannelGate
from bci_online.engine.model import Model
from bci_online.engine.sliding_windows import TRAILING_SECONDS

DECISIONS_PER_SECOND = 8
STEP = 1 / DECISIONS_PER_SECOND
KEPT_SECONDS = 32


def check_intents(knows_rest: bool, false_per_minute: float) -> None:
    if not knows_rest:
        raise OptionError(
            "this model has not learnt rest, so it cannot be self-paced; "
            "calibrate with --self-paced."
        )
    least, most = FALSE_PER_MINUTE_RANGE
    if not least <= false_per_minute <= most:
        raise OptionError(
            f"--false-per-minute is {false_per_minute:g}; choose from {least:g} to {most:g}."
        )


class IntentDetector:
    def __init__(self, model: Model, false_per_minute: float, rules: Rules) -> None:
        check_intents(model.rest_model is not None, false_per_minute)
        assert model.rest_model
        self._model, self._fitted = model, model.rest_model
        self._evidence = Evidence(self._fitted.weights(), self._fitted.rest, STEP)
        self._trigger = Trigger(self._fitted.threshold_for(false_per_minute), STEP)
        self._channels = ChannelGate(len(model.task.channels), STEP)
        self._alpha = AlphaGate(self._fitted.alpha_limit, STEP)
        self._recent: deque[tuple[float, FloatArray]] = deque(
            maxlen=KEPT_SECONDS * DECISIONS_PER_SECOND
        )
        self._obstacles = Obstacles(STEP, rules)
        self._untaught: tuple[RestModel, FloatArray | float] = self._fitted, 0.0
        self.active = 0.0
        """The probability that the person is imagining; 0 while nothing can fire."""
        self.classes = self._fitted.classes
        self.leader: tuple[int, float] | None = None
        """The class with the most evidence, and by how much that passes the threshold."""

    def hold(self) -> None:
        """In a pause: imagery that is under way when it ends must not fire."""
        self._trigger.disarm()
        self._recent.clear()
        self.active, self.leader = 0.0, None

    def update(self, window: CheckedEpoch | None, time: float) -> Iterator[Message]:
        """Take the window that ends at `time`; there is one every `STEP`."""
        features, obstacle = self._features(window)
        evidence = self._evidence
        evidence.add(features)
        if not evidence.is_settled:
            self._trigger.disarm()
        counts = features is not None and evidence.is_settled
        fired = self._trigger.update(evidence.values.tolist() if counts else None)
        probabilities = self._fitted.probabilities(evidence.values)
        self.active = float(probabilities.sum()) if counts else 0.0
        excess = float(evidence.values.max()) - self._trigger.threshold
        self.leader = (int(evidence.values.argmax()), excess) if counts and excess > 0 else None
        if fired is not None:
            name, confidence = self._fitted.classes[fired], float(probabilities[fired])
            yield Intent(predicted=name, confidence=confidence, decided_time=time)
        if features is not None and counts:
            self._recent.append((time, features - evidence.rest))
        yield from self._obstacles.after(obstacle)

    def teach(self, label: str, start: float, end: float) -> int:
        """Learn from the windows within a stretch, and return how many there were."""
        inside = [own for time, own in self._recent if start + TRAILING_SECONDS <= time <= end]
        self._untaught = self._fitted, 0.0
        if not inside:
            return 0
        mean, seconds = np.mean(inside, axis=0), STEP * len(inside)
        if label in self._fitted.classes:
            taught = self._fitted.discriminant.taught(
                self._fitted.classes.index(label), mean, seconds
            )
            self._use(msgspec.structs.replace(self._fitted, discriminant=taught))
        else:
            shift = mean * seconds / (seconds + DRIFT_SECONDS)
            self._evidence.rest, self._untaught = self._evidence.rest + shift, (self._fitted, shift)
        return len(inside)

    def unteach(self) -> None:
        """Undo the last `teach`."""
        fitted, shift = self._untaught
        self._use(fitted)
        self._evidence.rest, self._untaught = self._evidence.rest - shift, (fitted, 0.0)

    def _use(self, fitted: RestModel) -> None:
        self._model.rest_model = self._fitted = fitted
        self._evidence.weights = fitted.weights()

    def _features(self, window: CheckedEpoch | None) -> tuple[FloatArray | None, str | None]:
        """Return the window's features, or else what keeps it out."""
        is_sound = self._channels.passes(window)
        if self._channels.has_changed:
            self._evidence.unsettle()
        if window is None or not is_sound:
            return None, (window and window.untrusted) or BAD_SIGNAL
        features, alpha = self._fitted.tangent_map.transform(window.epoch, self._model.task.sfreq)
        return (features, None) if self._alpha.passes(alpha) else (None, STRONG_ALPHA)
