"""Turns what the monitor sees of a stream into `quality`, warnings and health figures."""

from collections.abc import Collection, Iterator

from bci_online.core.signal.channels import shortlist
from bci_online.core.signal.recording import SignalInfo
from bci_online.core.wire.messages import Fault, Health, Message
from bci_online.engine.signal_quality import SignalQuality
from bci_online.sources.clock import EegClock

LOOK_SECONDS = 0.5
LONGEST_WAIT_SECONDS = 0.3
LAG_WARNING_SECONDS = 2.0
REPEAT_SECONDS = {"rate": 60.0, "gap": 5.0, "lag": 10.0, "bad-channel": 30.0}


class StreamHealth:
    def __init__(self, info: SignalInfo) -> None:
        self.monitor = SignalQuality(info)
        self._info = info
        self._lag = 0.0
        self._rate: float | None = None
        self._next_look = 0.0
        self._warned: dict[str, float] = {}
        self._named: set[str] = set()

    def health(self, clock: EegClock) -> Health:
        return Health(
            sfreq=self._info.sfreq,
            measured_sfreq=round(self._rate, 2) if self._rate else None,
            n_channels=len(self._info.channels),
            lag_ms=round(1000 * self._lag, 1),
            gaps=self.monitor.n_gaps,
            speed=clock.speed,
        )

    def look(
        self, now: float, clock: EegClock, unwatched: Collection[str], *, is_busy: bool
    ) -> Iterator[Message]:
        """Call after each chunk: that is when the next one is furthest off.

        The `unwatched` channels get no warning from here. If a score is about to be due, the
        look waits for it, though not for ever.
        """
        self._lag = max(0.0, now - clock.to_wall(self.monitor.buffer.latest))
        if self._lag > LAG_WARNING_SECONDS:
            message = f"The server is {self._lag:.1f} s behind the stream; scores may come late."
            yield from self._warn(now, "lag", message)
        if now < self._next_look + is_busy * LONGEST_WAIT_SECONDS:
            return
        self._next_look = now + LOOK_SECONDS
        self._rate = clock.slow_rate or self.monitor.measured_rate()
        if rate := clock.slow_rate or self.monitor.wrong_rate():
            message = (
                f"The stream runs at {rate:.4g} Hz but declares {self._info.sfreq:g} Hz, so no "
                "trial is valid; check the amplifier's settings and its radio link."
            )
            yield from self._warn(now, "rate", message)
        elif gap := self.monitor.new_gap():
            yield from self._warn(
                now, "gap", f"{gap:.3f} s of samples are missing from the stream."
            )
        if quality := self.monitor.quality():
            yield quality
            bad = {
                c.name: "not finite" if c.verdict == "missing" else c.verdict
                for c in quality.channels
                if c.verdict in ("flat", "railed", "missing") and c.name not in unwatched
            }
            if bad.keys() - self._named:
                listed = shortlist([f"{name} is {verdict}" for name, verdict in bad.items()])
                what = "electrode" if len(bad) == 1 else "electrodes"
                for fault in self._warn(now, "bad-channel", f"Channel {listed}; check the {what}."):
                    self._named = set(bad)
                    yield fault

    def _warn(self, now: float, code: str, message: str) -> Iterator[Fault]:
        if now - self._warned.get(code, -REPEAT_SECONDS[code]) >= REPEAT_SECONDS[code]:
            self._warned[code] = now
            yield Fault(code=code, message=message)
