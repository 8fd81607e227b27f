"""Puts cards into sections, and sections into one HTML document."""

from collections.abc import Callable, Sequence
from importlib.resources import files
from itertools import groupby
from xml.etree.ElementTree import Element, tostring

from bci_online.core.errors import BciError
from bci_online.report import wording as words
from bci_online.report.markup import tag

Part = Callable[[str], Element | None]
"""Takes its title. It returns None where it does not apply, and raises where it lacks data."""
FOOTER = "bci-online is research software, not a medical device."
POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:"


def document(title: str, *content: Element | None) -> str:
    style = tag("style")
    style.text = files(__package__).joinpath("report.css").read_text(encoding="utf-8")
    head = tag(
        "head",
        tag("meta", charset="utf-8"),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("meta", content=POLICY, **{"http-equiv": "Content-Security-Policy"}),
        tag("title", title),
        style,
    )
    header = tag("header", tag("b", "bci-online"), tag("h1", title))
    body = tag("body", header, tag("main", *content), tag("footer", FOOTER))
    return "<!doctype html>\n" + tostring(
        tag("html", head, body, lang="en"), "unicode", method="html"
    )


def section(
    heading: str, parts: dict[str, Part], reason: Callable[[BciError], str] = str
) -> Element | None:
    cards, left_out = [], dict[str, list[str]]()
    for title, part in parts.items():
        try:
            if (made := part(title)) is not None:
                cards.append(made)
        except BciError as error:
            left_out.setdefault(reason(error), []).append(title)
    _fill_rows(cards)
    reasons = [
        tag("p.note.left-out", f"Not shown: {'; '.join(titles)}. {words.sentence(why)}")
        for why, titles in left_out.items()
    ]
    if not cards and not reasons:
        return None
    return tag("section", tag("h3", heading), tag("div.cards", *cards) if cards else None, *reasons)


def _fill_rows(cards: Sequence[Element]) -> None:
    """Let a half-width card that has no neighbour take the row, with its note beside it."""
    for is_half, run in groupby(cards, lambda made: made.get("class") == "card"):
        if is_half and len(halves := list(run)) % 2:
            halves[-1].set("class", "card wide lone")
