"""Requests about the study, which is the server's folder of sessions."""

from typing import Literal

from bci_online.core.wire.request import Request


class GetStudy(Request, tag="study"):
    """Reply with `study`: its participants, sessions and plan.

    It is null while the folder is as it was when a reply gave the `mark` that is named in `unless`.
    """

    unless: str | None = None


class GetAgenda(Request, tag="agenda"):
    """Reply with `agenda`: where this participant stands in the plan; null without a plan."""

    participant: str


class AddNote(Request, tag="note"):
    """Keep a timed note with a `session` of the study, by default the present one."""

    text: str
    session: str | None = None


class GetNotes(Request, tag="notes"):
    """Reply with `notes`: those of the present session."""


class Correct(Request, tag="correct"):
    """Give a session its right participant code; the correction stays on record."""

    session: str
    participant: str
    reason: str = ""


class Assign(Request, tag="assign"):
    """Decide a participant's group or yoked partner, which nothing else ever changes."""

    participant: str
    group: str = ""
    partner: str = ""


class WriteReport(Request, tag="report"):
    """Bring a session's report up to date, or the study's; reply with its files' `addresses`."""

    session: str | None = None


class Export(Request, tag="export"):
    """Export a session, or the study as BIDS; reply with its folder's `path`, and `warnings`."""

    format: Literal["bids", "vhdr", "edf", "fif", "set", "gdf"]
    session: str | None = None


class PrepareStep(Request, tag="step"):
    """Prepare a participant's next step of the plan, or the one `at` a day and number."""

    participant: str
    at: tuple[int, int] | None = None
    group: str | None = None


class Recover(Request, tag="recover"):
    """Connect to an interrupted session's source again, and go on with the session, paused.

    If no trial is left, or with `finish`, it is closed instead, with its model and its report, and
    the reply has `finished`.
    """

    session: str
    finish: bool = False


StudyRequest = GetStudy | GetAgenda | AddNote | Correct | Assign | WriteReport | Export
"""Those that need only the folder."""
