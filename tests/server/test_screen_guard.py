from bci_online.core.signal.recording import Entry
from bci_online.engine.parts.collect import collecting_engine
from bci_online.server.session.screen_guard import RELOAD_SECONDS, ScreenGuard
from tests import made_up


def holds_after(*reports):
    """Each report is a status, and for how long it lasts."""
    engine, now = collecting_engine(made_up.recording(60).info, made_up.model().task), 1.0
    guard = ScreenGuard(engine, lambda kind: list(engine.take(Entry(0, kind))))
    for status, seconds in reports:
        guard.report(status, now)
        now += seconds
        guard.pause_if_overdue(now)
    assert guard.is_holding == (engine.paused or engine.unseen)
    return guard.is_holding


def test_only_a_screen_that_was_in_use_holds_the_protocol():
    assert not holds_after(("none", 100), ("hidden", 100))
    assert holds_after(("visible", 1), ("hidden", 0))
    assert holds_after(("visible", 1), ("none", 0))


def test_a_reload_goes_on_by_itself_and_a_longer_absence_waits_for_the_operator():
    assert not holds_after(("visible", 1), ("none", RELOAD_SECONDS - 1), ("visible", 100))
    assert holds_after(("visible", 1), ("hidden", 2), ("none", RELOAD_SECONDS - 1), ("visible", 1))
