"""Turns the findings of one window after another into warnings that are worth reading."""

from collections import Counter, deque
from collections.abc import Sequence
from dataclasses import replace

from bci_online.core.wire.messages import Fault
from bci_online.engine.conditioning.bad_channels import Cause
from bci_online.engine.conditioning.findings import Findings
from bci_online.engine.conditioning.repair import describe

WINDOWS_TO_BE_SURE = 2
WINDOWS_TO_TRUST_AGAIN = 5
_AT_ONCE = (Cause.FLAT, Cause.NOT_FINITE)
_NO_FAULT_OF_THE_ELECTRODE = (Cause.OFF, Cause.MUSCLE)


class SignalWarnings:
    """Has no say in any score."""

    def __init__(self, channels: Sequence[str], remedy: str) -> None:
        self._channels, self._remedy = channels, remedy
        self._named: set[int] = set()
        self._contrary = Counter[int]()
        """For how many windows on end each channel has not been what it was last said to be."""
        self._references: deque[bool] = deque(maxlen=WINDOWS_TO_TRUST_AGAIN)
        self._is_reference_named = False
        self._n_with_hum = 0
        self._n_untrusted = 0
        self._n_trusted = WINDOWS_TO_TRUST_AGAIN

    def after(self, found: Findings, untrusted: str | None) -> list[Fault]:
        return [
            *self._about_channels(found),
            *self._about_reference(found),
            *self._about_trust(untrusted),
        ]

    def about_hum(self, lines: Sequence[float]) -> list[Fault]:
        """Now and then noise alone has a peak, so it takes windows on end; it is said once."""
        if self._n_with_hum >= WINDOWS_TO_BE_SURE:
            return []
        self._n_with_hum = self._n_with_hum + 1 if lines else 0
        if self._n_with_hum < WINDOWS_TO_BE_SURE:
            return []
        return [Fault(code="mains", message=f"Mains hum at {lines[0]:g} Hz is found, and removed.")]

    def _about_channels(self, found: Findings) -> list[Fault]:
        found = _with_bridges_in_order(found)
        bad = {row for row, why in found.bad.items() if why not in _NO_FAULT_OF_THE_ELECTRODE}
        changed = (bad - self._named) | (self._named - set(found.bad))
        self._contrary = Counter({row: self._contrary[row] + 1 for row in changed})
        sure = {row for row in changed if self._contrary[row] >= WINDOWS_TO_BE_SURE}
        sure |= {row for row in changed if found.bad.get(row) in _AT_ONCE}
        self._named ^= sure
        self._contrary = Counter({row: self._contrary[row] for row in changed - sure})
        flat = {row for row in sure & bad if found.bad[row] is Cause.FLAT}
        faults = []
        for code, rows in (("flat-channel", flat), ("bad-channel", sure & bad - flat)):
            if rows:
                what = describe(found, self._channels, list(rows))
                message = f"C{what[1:]}; check the electrode. {self._remedy}"
                faults.append(Fault(code=code, message=message))
        if back := [self._channels[row] for row in sorted(sure - bad)]:
            message = f"C{found.phrase(back, 'is back')[1:]}."
            faults.append(Fault(code="channel-back", message=message))
        return faults

    def _about_reference(self, found: Findings) -> list[Fault]:
        self._references.append(found.reference is not None)
        if self._is_reference_named and not any(self._references):
            self._is_reference_named = False
            return [Fault(code="channel-back", message="The reference is back.")]
        n_on_end = sum(list(self._references)[-WINDOWS_TO_BE_SURE:])
        if self._is_reference_named or n_on_end < WINDOWS_TO_BE_SURE:
            return []
        self._is_reference_named = True
        what = str(found.reference).capitalize()
        message = f"{what}; check the reference electrode and the amplifier's setting."
        return [Fault(code="reference", message=message)]

    def _about_trust(self, untrusted: str | None) -> list[Fault]:
        if untrusted is None:
            self._n_trusted, self._n_untrusted = self._n_trusted + 1, 0
            return []
        self._n_untrusted += 1
        if self._n_untrusted < WINDOWS_TO_BE_SURE:
            return []
        is_news, self._n_trusted = self._n_trusted >= WINDOWS_TO_TRUST_AGAIN, 0
        message = f"The confidence is lowered, and nothing is learnt: {untrusted}."
        return [Fault(code="untrusted", message=message)] if is_news else []


def _with_bridges_in_order(found: Findings) -> Findings:
    """Which of two bridged channels is the worse can change with every window."""
    partners = {min(pair): max(pair) for pair in found.partners.items()}
    others = {row: why for row, why in found.bad.items() if row not in found.partners}
    return replace(found, bad=dict.fromkeys(partners, Cause.BRIDGED) | others, partners=partners)
