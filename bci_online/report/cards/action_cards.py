"""What the devices were told to do, and when."""

from xml.etree.ElementTree import Element

from bci_online.core.wire.messages import ActionEvent
from bci_online.report import wording as words
from bci_online.report.markup import card, table, tag
from bci_online.report.session_facts import SessionFacts

MOST_LISTED = 40


def actions(session: SessionFacts, title: str) -> Element | None:
    events = session.stored.messages_of(ActionEvent)
    if not (session.manifest.actions or events):
        return None
    names = {number: own.title for number, own in enumerate(session.manifest.actions, 1)}
    names |= {event.action: str(event.name) for event in events if event.action}
    rows = []
    for number, name in names.items():
        starts = [own for own in events if (own.action, own.event) == (number, "start")]
        stops = [own for own in events if (own.action, own.event) == (number, "stop")]
        n_tests = sum(own.cause == "test" for own in starts)
        n_cut = sum(own.cause != "end" for own in stops)
        counts = len(starts) - n_tests, n_tests, n_cut, len(starts) - len(stops)
        rows.append((name, *map(str, counts)))
    headings = ("Action", "Fired", "Test pulses", "Stopped early", "No stop on record")
    note = "This is what was sent; whether the device obeyed is not known. An export has each time."
    return card(title, table(headings, rows), note=note)


def arming(session: SessionFacts, title: str) -> Element | None:
    events = session.stored.messages_of(ActionEvent)
    if not (session.manifest.actions or events):
        return None
    if not (changes := [own for own in events if own.action is None]):
        return card(title, tag("p", "The actions were never armed."))
    rows = [
        (
            words.sentence(own.event),
            str(sum(result.t <= own.at for result in session.results)),
            own.cause,
        )
        for own in changes[:MOST_LISTED]
    ]
    note = f"The first {MOST_LISTED} of {len(changes)}." * (len(changes) > MOST_LISTED)
    listed = table(("Change", "Trials done", "By"), rows)
    return card(title, tag("div.last-text", listed), note=note)
