"""Puts the parts together as one HTML document."""

from collections.abc import Sequence
from xml.etree.ElementTree import tostring

from bci_online.analysis.report.markup import tag
from bci_online.analysis.report.session import Session
from bci_online.analysis.report.verdict import caveats, verdict


def page(sessions: Sequence[Session]) -> str:
    parts = [
        tag("article", tag("h2", s.name), verdict(s), tag("p", " ".join(caveats(s))))
        for s in sessions
    ]
    footer = tag("footer", "bci-online is research software, not a medical device.")
    head = tag("head", tag("meta", charset="utf-8"), tag("title", "Session report"))
    document = tag("html", head, tag("body", *parts, footer), lang="en")
    return "<!doctype html>\n" + tostring(document, "unicode", method="html")
