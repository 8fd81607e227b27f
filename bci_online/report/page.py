"""The parts of the report of one or more sessions, in order."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import partial
from xml.etree.ElementTree import Element

from bci_online.core.errors import BciError
from bci_online.core.plans.study_conditions import participant_key
from bci_online.core.signal.channels import shortlist
from bci_online.core.wire.messages import Band
from bci_online.report import wording as words
from bci_online.report.cards import (
    accuracy_cards,
    action_cards,
    band_cards,
    baseline_cards,
    erd_cards,
    record_cards,
    scalp_cards,
    self_paced_cards,
    timing_cards,
)
from bci_online.report.document import Part, document, section
from bci_online.report.eeg_measures import BLOCK_TRIALS, Signals
from bci_online.report.markup import card, table, tag
from bci_online.report.measures import performance
from bci_online.report.plotting import report_style
from bci_online.report.session_facts import SessionFacts
from bci_online.report.summary import caveats, verdict

KINDS = {
    "calibration": "Calibration",
    "feedback": "Feedback run",
    "free": "Free-running session",
    "baseline": "Resting baseline",
}


def page(sessions: Sequence[SessionFacts]) -> str:
    several = len(sessions) > 1
    codes = dict.fromkeys(filter(None, (session.participant for session in sessions)))
    what = f"Report of {len(sessions)} sessions" if several else "Session report"
    title = " · ".join([what, *codes])
    details, bands = [], []
    with report_style():
        for number, session in enumerate(sessions, 1):
            signals = Signals(session)
            details.append(_details(signals, number if several else None))
            bands.append(_own_bands(signals))
        overview = _overview(sessions, bands) if several else None
    return document(title, overview, *details)


def _details(signals: Signals, number: int | None) -> Element:
    session = signals.session
    heading = f"{KINDS[session.manifest.mode]}, {_started(session)}"
    notes = [*record_cards.caveats(session), *caveats(session)]
    sections = (
        section(name, parts, session.without_folder) for name, parts in _contents(signals).items()
    )
    return tag(
        "article",
        tag("h2", f"{number}. {heading}" if number else heading),
        baseline_cards.verdict(session)
        if session.manifest.mode == "baseline"
        else erd_cards.verdict(session) or self_paced_cards.verdict(session) or verdict(session),
        tag("p.caveat", " ".join(notes)) if notes else None,
        *sections,
    )


def _contents(signals: Signals) -> dict[str, dict[str, Part]]:
    session = signals.session
    set_up: dict[str, Part] = {
        "Notes": partial(record_cards.notes, session),
        "Source and settings": partial(_settings, session),
    }
    if session.manifest.mode == "baseline":
        return {
            "Rest": {
                "Spectra over the hand areas": partial(baseline_cards.spectra, session),
                "Peaks": partial(baseline_cards.peaks, session),
            },
            "Faults": {"Faults": partial(timing_cards.faults, session)},
            "Set-up": set_up,
        }
    devices: dict[str, Part] = {
        "What was sent": partial(action_cards.actions, session),
        "Arming": partial(action_cards.arming, session),
    }
    timing: dict[str, Part] = {
        "Latency": partial(timing_cards.latency, session),
        "Cue timing": partial(timing_cards.cue_timing, session),
        "Faults": partial(timing_cards.faults, session),
    }
    closing = {"Actions": devices, "Timing and faults": timing, "Set-up": set_up}
    if session.erd:
        return {"ERD feedback": erd_cards.parts(session, session.erd), **closing}
    scored = bool(session.scores)
    performance_parts: dict[str, Part] = {
        "Cross-validation": partial(accuracy_cards.calibration, session),
        "Targets": partial(self_paced_cards.targets, session),
        "Time to each target": partial(self_paced_cards.target_times, session),
        "Intents": partial(self_paced_cards.intents, session),
        "Hits against false intents": partial(self_paced_cards.operating_curve, session),
        "Continuous output": partial(accuracy_cards.free_running, session),
    }
    if scored:
        performance_parts |= {
            "Accuracy, kappa and information transfer": partial(accuracy_cards.summary, session),
            "Confusion matrix": partial(accuracy_cards.confusion, session),
            "Accuracy over the session": partial(accuracy_cards.course, session),
            "Reliability of the confidence": partial(accuracy_cards.reliability, session),
            "Reliability of the live values": partial(accuracy_cards.live_reliability, session),
            "Decisions": partial(accuracy_cards.decisions, session),
            "Decoders side by side": partial(accuracy_cards.comparison, session),
        }
    band_parts: dict[str, Part] = {
        "Fisher time-frequency map": partial(band_cards.fisher_map, signals),
        "Discriminative weights (DW)": partial(band_cards.weights, signals),
        "The decoder's band weights": partial(band_cards.decoder_weights, session),
    }
    if scored:
        band_parts |= {
            "Drift (DDW) by trial": partial(band_cards.deviation_by_trial, session),
            f"DDW by block of {BLOCK_TRIALS}": partial(band_cards.deviation_by_block, signals),
            "Bands by trial": partial(band_cards.bands_by_trial, session),
            "Band updates": partial(band_cards.updates, session),
        }
    return {
        "Performance": performance_parts,
        "Frequency bands": band_parts,
        "Motor rhythms": {
            "Power by class": partial(scalp_cards.power, signals),
            "CSP patterns": partial(scalp_cards.patterns, session),
            "Desynchronisation (ERD)": partial(scalp_cards.erd, signals),
        },
        **closing,
    }


def _settings(session: SessionFacts, title: str) -> Element:
    manifest = session.manifest
    task, sfreq = session.model.task if session.model else manifest.task, manifest.layout.info.sfreq
    resampled = f", resampled to {task.sfreq:g} Hz" * (abs(sfreq / task.sfreq - 1) > 1e-3)
    adaptation = manifest.scoring.adapt if session.adapts else "static"
    facts = {
        "Session": session.name,
        "Participant": session.participant,
        **record_cards.facts(session),
        "Stream": f"{manifest.layout.info.name}, {sfreq:g} Hz{resampled}",
        "Channels": f"{len(task.channels)}: {shortlist(task.channels, 25)}",
        "Classes": ", ".join(session.classes),
        "Window": f"{task.window[0]:g} to {task.window[1]:g} s after the cue",
        "Protocol": f"{manifest.protocol.name}, seed {manifest.seed}" if manifest.protocol else "",
        "Cues from": manifest.source.cue_source,
        "Decoder": session.decoder
        if session.is_calibration
        else f"{session.decoder}, {adaptation}",
        "Parameters": ", ".join(f"{key}={value}" for key, value in manifest.params.items()),
        "Versions": ", ".join(f"{name} {version}" for name, version in manifest.versions.items()),
    }
    if manifest.mode == "baseline":
        facts |= dict.fromkeys(("Window", "Decoder"), "")
    if erd := manifest.scoring.erd:
        facts |= dict.fromkeys(("Model", "Decoder"), "")
        facts["Feedback"] = (
            f"ERD at {erd.site}, aiming to reward {erd.success_rate:.0%} of attempts"
        )
        facts["Voided by"] = ", ".join(erd.emg_void)
    if session.model and not session.calibration:
        facts["Calibration"] = " ".join(["None.", *session.model.calibration.notes])
    elif not session.is_calibration and (result := session.calibration):
        facts["Calibration"] = " ".join(
            [
                f"{words.percent(result.accuracy)} cross-validated on {result.n_trials} trials, "
                f"chance limit {words.percent(result.chance_limit)}.",
                *result.notes,
            ]
        )
    rows = (tag("div", tag("dt", name), tag("dd", text)) for name, text in facts.items() if text)
    return card(title, tag("dl.facts", *rows), wide=True)


def _own_bands(signals: Signals) -> list[Band]:
    if signals.session.manifest.mode == "baseline" or signals.session.erd:
        return []
    with suppress(BciError):
        return signals.bands
    return []


def _overview(sessions: Sequence[SessionFacts], bands: list[list[Band]]) -> Element:
    headings = ("Session", "Participant", "Started", "Kind", "Decoder", "Trials", "Accuracy")
    listed = table(
        (*headings, "Chance limit", "Kappa", "Own bands"), _summary_rows(sessions, bands)
    )
    note = "Own bands are those that the session's trials favour, whatever its decoder used."
    if any(session.is_calibration for session in sessions):
        note += " A calibration's accuracy is cross-validated."
    people = [participant_key(session.participant) for session in sessions]
    parts: dict[str, Part] = {
        "Summary": lambda title: card(title, listed, note=note, wide=True),
        "Bands from session to session": partial(band_cards.bands_between_sessions, bands, people),
    }
    overview = section("All sessions", parts)
    assert overview is not None
    overview[0].tag = "h2"
    return overview


def _summary_rows(sessions: Sequence[SessionFacts], bands: list[list[Band]]) -> Iterable[list[str]]:
    for number, (session, own_bands) in enumerate(zip(sessions, bands, strict=True), 1):
        figures = [str(sum(map(session.counts, session.rewards))), *[words.NOTHING] * 3]
        overall = performance(session.counted, session.classes)
        if result := overall or (session.calibration if session.is_calibration else None):
            figures = [
                str(result.n_trials),
                words.percent(result.accuracy),
                words.percent(result.chance_limit),
                words.number(overall.kappa) if overall else words.NOTHING,
            ]
        kind = session.manifest.mode + (", simulated" if session.is_simulated else "")
        yield [
            str(number),
            session.participant or words.NOTHING,
            _started(session),
            kind,
            session.decoder,
            *figures,
            words.bands(own_bands),
        ]


def _started(session: SessionFacts) -> str:
    return session.manifest.started[:16].replace("T", " ")
