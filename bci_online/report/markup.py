"""The page's building blocks. They are elements, not strings, so text can only ever be text."""

from collections.abc import Iterable, Sequence
from xml.etree.ElementTree import Element

Child = Element | str | None
_JOINERS = "\u200b\u200c\u200d"


def tag(name: str, /, *children: Child, **attributes: str) -> Element:
    """Make an element; `name` may carry classes, as in `div.row.wide`."""
    name, *classes = name.split(".")
    element = Element(name, attributes | ({"class": " ".join(classes)} if classes else {}))
    for child in children:
        if isinstance(child, Element):
            element.append(child)
        elif child and len(element):
            element[-1].tail = (element[-1].tail or "") + printable(child)
        elif child:
            element.text = (element.text or "") + printable(child)
    return element


def printable(text: str) -> str:
    """Replace control characters, which XML forbids and which can reorder a line."""
    return "".join(
        c if c.isprintable() or c in _JOINERS else " " if c.isspace() else "\ufffd" for c in text
    )


def table(headings: Sequence[str], rows: Iterable[Sequence[Child]]) -> Element:
    """Make a table whose first column names the rows."""
    head = tag("thead", tag("tr", *(tag("th", text, scope="col") for text in headings)))
    body = (
        tag("tr", tag("th", first, scope="row"), *(tag("td", cell) for cell in rest))
        for first, *rest in rows
    )
    return tag("table", head, tag("tbody", *body))


def card(title: str, *content: Child, note: str = "", wide: bool = False) -> Element:
    caption = tag("p.note", note) if note else None
    return tag("div.card.wide" if wide else "div.card", tag("h4", title), *content, caption)


def tile(name: str, value: str, detail: str) -> Element:
    return tag("div", tag("dt", name), tag("dd.value", value), tag("dd.note", detail))
