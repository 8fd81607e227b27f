"""A study under random steps, kills, corrections, copies and restarts, with the real engine."""

import random
import shutil
from collections import Counter
from datetime import UTC, datetime, timedelta
from types import SimpleNamespace

import pytest

from bci_online.analysis.study.agenda import agenda
from bci_online.analysis.study.conditions import assign
from bci_online.analysis.study.history import open_study
from bci_online.builder import prepare as preparing
from bci_online.builder.checks import checked
from bci_online.builder.enrolment import enrolled
from bci_online.builder.options import SessionOptions
from bci_online.builder.study_steps import options_for_step
from bci_online.core.errors import OptionError
from bci_online.core.plans.protocol import load_protocol
from bci_online.core.plans.study_conditions import Sham
from bci_online.core.signal.recording import Entry, Layout
from bci_online.core.wire.messages import Score
from bci_online.core.wire.study_commands import GetStudy
from bci_online.server.requests.study import carry_out
from bci_online.server.session import finalise
from bci_online.server.session.recovery import recover
from bci_online.server.transport.broadcast import Broadcast
from bci_online.storage import notes
from bci_online.storage.manifest import SourceOptions
from bci_online.storage.recorder import Recorder
from tests import made_up
from tests.report.report_sessions import Report, cues_of

PLAN = """
languages = { D = "fr" }
groups.real = { participants = ["A"] }
groups.control = { participants = ["D"], sham = { replay = "real" } }
days = [{ repeat = 9, steps = [{ kind = "feedback", protocol = "p.toml", no_calibration = true }] }]
"""
CODES, N_TRIALS = "ABCDEF", 4
EEG = made_up.recording(N_TRIALS, channels=("C3", "Cz", "C4"))
LAYOUT, SOURCE = Layout(EEG.info, "float64", (1.0,) * 3), SourceOptions(stream="amplifier")


class Lab:
    """Keeps its own book of what was done, against which the study is checked."""

    def __init__(self, folder, seed, monkeypatch):
        self.folder, self.random, self.done = folder, random.Random(seed), Counter()
        self.owners, self.hits, self.killed = {}, {}, []
        self.groups, self.partners = {"A": "real", "D": "control"}, {}
        self.time = datetime(2026, 1, 1, tzinfo=UTC)
        (folder / "study.toml").write_text(PLAN)
        timing = "cue_at = 1\ncue_duration = 1\nimagery_duration = 3\nfeedback_duration = 1"
        (folder / "p.toml").write_text(f"trials_per_run = {N_TRIALS}\n{timing}")
        for module in (preparing, notes):
            clock = SimpleNamespace(now=lambda: self.time, fromisoformat=datetime.fromisoformat)
            monkeypatch.setattr(module, "datetime", clock)
        monkeypatch.setattr(finalise, "write_report", lambda _: None)

    def options(self, code, **given):
        protocol = load_protocol(self.folder / "p.toml")
        usual = {"kind": "run", "no_calibration": True, "protocol": protocol}
        return self.under_plan(SessionOptions(participant=code, **usual | given))

    def under_plan(self, options):
        return enrolled(checked(options, SOURCE), self.folder)

    def step(self):
        study, code = open_study(self.folder), self.random.choice(CODES)
        group = self.random.choice(agenda(study, code).groups or [None])
        self.begin(self.under_plan(options_for_step(study, code, group=group)))

    def extra_run(self):
        self.begin(self.options(self.random.choice(CODES)))

    def begin(self, options):
        code, group = options.participant, options.enrolment.group
        assert bool(options.sham) == (group == "control")
        assert (options.protocol.language == "fr") == (code == "D")
        prepared = preparing.prepare(options, SOURCE, LAYOUT)
        name = preparing.open_folder(prepared, self.folder, 0.0).name
        self.owners[name], self.hits[name] = code, {}
        if group:
            assert self.groups.setdefault(code, group) == group
        if options.sham:
            partner = self.owners[options.sham.replayed_name]
            assert self.partners.setdefault(code, partner) == partner
        self.play(prepared, name)

    def play(self, prepared, name):
        """Feed trials as the server does, until the end or a kill."""
        engine, sent, hits = prepared.engine, Broadcast(), self.hits[name]
        recorder = Recorder(self.folder / name, LAYOUT, print, (engine.buffer.count, engine.n_cues))
        sent.begin(name, prepared.past)

        def keep(messages):
            for message in messages:
                recorder.add_message(message.topic, sent.publish(message))
                if type(message) is Score and message.valid:
                    hits[message.trial] = message.predicted == message.label

        def take(*fields):
            recorder.add_entry(entry := Entry(engine.buffer.count, *fields))
            keep(engine.take(entry))

        last = self.random.choice([N_TRIALS, self.random.randint(engine.n_cues + 1, N_TRIALS)])
        for time, side in [*zip(*cues_of(EEG), strict=True)][engine.n_cues : last]:
            take("marker", float(time), str(769 + side))
            piece = slice(engine.buffer.count, round((time + 3.5) * EEG.sfreq))
            recorder.add_samples(EEG.data[:, piece].T, EEG.times[piece])
            keep(engine.feed(EEG.data[:, piece], EEG.times[piece]))
            if self.random.random() < 0.15:
                take("reject")
                hits.pop(engine.n_cues, None)
        fate = self.random.choice(["ends"] * 3 + ["dies", "dies fitting"])
        if is_closed := last == N_TRIALS and fate != "dies":
            take("end")
        recorder.close()
        if is_closed and fate == "ends":
            finalise.Results(self.folder / name).keep_model(prepared)
        else:
            self.killed.append(name)
        prepared.release()

    def restart(self):
        name = self.killed.pop(self.random.randrange(len(self.killed)))
        assert open_study(self.folder).sessions[name].finishable
        found = recover(self.folder / name, finish=self.random.random() < 0.2)
        if isinstance(found, preparing.Prepared):
            self.play(found, preparing.open_folder(found, self.folder, 0.0).name)
        else:
            assert found.is_saved

    def correct(self):
        name, new = self.random.choice([*self.owners]), self.random.choice(CODES)
        notes.correct_participant(self.folder / name, new)
        old, self.owners[name] = self.owners[name], new
        # Only a code that is left with no session of a group, or of a yoked sham, may lose it.
        study = open_study(self.folder)
        left = study.sessions_of(old)
        if not any(own.group for own in left):
            self.groups.pop(old, None)
        if not any(own.sham for own in left):
            self.partners.pop(old, None)
        for person in study.participants:
            if person.code in (old, new) and person.group:
                self.groups.setdefault(person.code, person.group)
            if person.code in (old, new) and person.partner:
                self.partners.setdefault(person.code, person.partner)

    def copy(self):
        name = self.random.choice([*self.owners])
        shutil.copytree(self.folder / name, self.folder / f"{name} ({self.done.total()})")

    def decide(self):
        study = open_study(self.folder)
        person = self.random.choice([own for own in study.participants if own.conflicts])
        about, choice = person.conflicts[0].about, self.random.choice(person.conflicts[0].choices)
        assign(study, person.code, **{about: choice})
        if about == "group" and choice != person.group:
            self.partners.pop(person.code, None)
        (self.groups if about == "group" else self.partners)[person.code] = choice
        assert about not in [
            c.about for c in open_study(self.folder).participant(person.code).conflicts
        ]

    def act(self):
        self.time += timedelta(hours=self.random.choice([1, 1, 24]))
        possible = [self.step] * 5 + [self.extra_run] + [self.restart] * 2 * bool(self.killed)
        possible += [self.correct, self.copy] * 2 * bool(self.owners)
        conflicts = open_study(self.folder).conflicts
        possible += [self.decide] * (bool(conflicts) and all(own.choices for own in conflicts))
        action = self.random.choice(possible)
        try:
            action()
            self.done[action.__name__] += 1
        except OptionError as error:
            assert (
                "who has not" in str(error)
                or "already has the code" in str(error)
                or "nobody to replay" in str(error)
            )

    def check_console(self):
        shown = carry_out(GetStudy(), self.folder)["study"]
        for person in shown["participants"]:
            assert person.group == self.groups.get(person.code, "")
            assert person.partner == self.partners.get(person.code, "")
        counts = {s.id: (s.participant, s.n_counted, s.accuracy) for s in shown["sessions"]}
        assert counts == {
            name: (self.owners[name], len(hits), sum(hits.values()) / len(hits) if hits else None)
            for name, hits in self.hits.items()
        }

    def check_report(self):
        report = Report(self.folder)
        rows = [row for row in report.trials if row["counted"] == "1"]
        assert sorted((r["session"], int(r["trial"]), r["correct"] == "1") for r in rows) == sorted(
            (name, *trial) for name, hits in self.hits.items() for trial in hits.items()
        )
        for row in rows:
            code = self.owners[row["session"]]
            assert (row["participant"], row["group"]) == (code, self.groups.get(code, ""))
        for code in {row["participant"] for row in rows}:
            own = [row["correct"] == "1" for row in rows if row["participant"] == code]
            n_trials, accuracy = report.row(code)[3:5]
            assert n_trials == str(len(own)) and accuracy.startswith(f"{sum(own) / len(own):.1%}")


@pytest.mark.parametrize("seed", [6, 13])
def test_the_study_stays_true(seed, tmp_path, monkeypatch):
    lab = Lab(tmp_path, seed, monkeypatch)
    for _ in range(45):
        lab.act()
        lab.check_console()
    lab.check_report()
    assert lab.done.keys() >= {"step", "restart", "correct", "copy"}


def test_a_run_outside_the_plan_takes_its_condition_or_says_that_it_departs(tmp_path, monkeypatch):
    lab = Lab(tmp_path, 0, monkeypatch)
    with pytest.raises(OptionError, match="replays 'A', who has not completed a feedback run"):
        lab.options("d")
    (tmp_path / "study.toml").write_text(PLAN.replace('replay = "real"', "hit_rate = 0.6"))
    planned = lab.options("d")
    assert (planned.sham, planned.protocol.language) == (Sham(hit_rate=0.6), "fr")
    assert not planned.plan_warnings and not lab.options("A").plan_warnings
    assert not lab.options("D", sham=planned.sham, language="fr").plan_warnings
    for code, given, said in (
        ("D", {"true_feedback": True}, "D gets true feedback, and not the sham"),
        ("D", {"early": 0.9}, "which this kind of run cannot show"),
        ("D", {"language": "de"}, "in 'de', and not in 'fr'"),
        ("A", {"sham": planned.sham}, "A gets sham feedback (set to 60% hits)"),
        ("B", {}, "B is in none of its groups"),
    ):
        (departure,) = lab.options(code, **given).enrolment.departures
        assert said in departure
    calibration = lab.under_plan(SessionOptions(kind="calibration", participant="D"))
    assert (calibration.sham, calibration.protocol.language) == (None, "fr")
    (tmp_path / "study.toml").write_text("days = 3")
    assert "cannot be read" in lab.options("D").plan_warnings[0]
