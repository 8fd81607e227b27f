import json
import shutil
from concurrent.futures import ThreadPoolExecutor, wait
from functools import partial

import pytest
from scipy.stats import binomtest
from typer.testing import CliRunner

from bci_online.analysis.study import scan
from bci_online.analysis.study.agenda import agenda
from bci_online.analysis.study.history import open_study, trace_model
from bci_online.builder.checks import checked
from bci_online.builder.study_steps import options_for_step
from bci_online.cli.app import app
from bci_online.core.errors import OptionError
from bci_online.core.plans.study_conditions import ModelOrigin, PlanPosition, Sham
from bci_online.storage.notes import add_note, correct_participant, read_notes
from tests import studies

PLAN = """
[groups.real]
participants = ["A", "B"]
[groups.control]
participants = ["C", "D"]
sham = { replay = "real" }
[[days]]
steps = [{ kind = "calibration", protocol = "short", decoder = "riemann" }]
[[days]]
repeat = 2
steps = [{ kind = "feedback", protocol = "short", repeat = 2, compare_static = true }]
"""


@pytest.fixture(scope="module")
def old(tmp_path_factory):
    return studies.version_1(tmp_path_factory.mktemp("version-1"))


@pytest.fixture
def add(old, tmp_path):
    return partial(studies.add_session, tmp_path, old / "session")


def test_version_1_folders_are_listed_and_left_unchanged(old):
    before = studies.contents(old)
    session = open_study(old).sessions["session"]
    lines = [*map(json.loads, (old / "session/messages.jsonl").read_bytes().splitlines())]
    [rejected] = [m["trial"] for m in lines if m["topic"] == "reject"]
    scores = [m for m in lines if m["topic"] == "score" and m["trial"] != rejected]
    hits = sum(m["predicted"] == m["label"] for m in scores)
    assert (session.participant, session.status, session.accuracy) == ("P01", "complete", hits / 9)
    assert session.interval == pytest.approx(binomtest(hits, 9).proportion_ci(method="wilson"))
    assert open_study(old).sessions["calibration"].n_trials == 1
    assert studies.contents(old) == before


def test_each_participant_has_their_own_days_curve_and_model(add, tmp_path):
    add("A", 1, 9, mode="calibration")
    runs = [add("A", 1, hits=6), add("a ", 5, hits=9), add("A", 5, 11, closed=False)]
    add("B", 6)
    study = open_study(tmp_path)
    assert [person.code for person in study.participants] == ["A", "B"]
    curve = [study.sessions[name] for name in study.participant("A").curve]
    assert [(s.day, s.accuracy) for s in curve] == [(1, 0.6), (2, 0.9), (2, 1.0)]
    assert study.latest_model("A").parent == runs[1]
    assert [s.id for s in study.sessions.values() if s.resumable] == [runs[2].name]
    (runs[2] / "recording.xdf").touch()
    assert open_study(tmp_path).sessions[runs[2].name].status == "interrupted"
    with (runs[2] / "recording.xdf").open("ab", buffering=0) as file, ThreadPoolExecutor() as pool:
        opening = pool.submit(open_study, tmp_path)
        while not wait([opening], 0.02).done:
            file.write(b"\0")
    assert opening.result().sessions[runs[2].name].status == "running"


@pytest.mark.parametrize(
    "name", ["session.json", "messages.jsonl", "journal.jsonl", "recording.xdf", "model-end.bci"]
)
@pytest.mark.parametrize("damage", [b"\xff junk\n", b"\0" * 99 + b"\n", None])
def test_a_damaged_folder_is_listed_as_such(add, tmp_path, name, damage):
    good, bad = add("A", 1), add("A", 2)
    (tmp_path / "exports").mkdir()
    (bad / name).write_bytes(damage) if damage else (bad / name).unlink()
    study = open_study(tmp_path)
    assert study.latest_model("A").parent == good
    assert len(study.sessions) == 2
    if damage or name != "model-end.bci":
        assert study.sessions[bad.name].status == "damaged"
        assert name in study.sessions[bad.name].problem
        assert study.participant("A").curve == [good.name]


def test_a_lost_score_is_damage_and_a_rejected_one_does_not_count(add, tmp_path):
    folder = add("A", 1, hits=9)
    lines = (folder / "messages.jsonl").read_bytes().splitlines(keepends=True)
    reject = b'{"topic":"reject","seq":1,"trial":10}\n'
    (folder / "messages.jsonl").write_bytes(b"".join([*lines, reject, b'{"topic":"score","v']))
    assert open_study(tmp_path).sessions[folder.name].accuracy == 1.0
    (folder / "messages.jsonl").write_text("".join(json.dumps(json.loads(x)) + "\n" for x in lines))
    assert open_study(tmp_path).sessions[folder.name].accuracy == 0.9
    (folder / "messages.jsonl").write_bytes(b"".join(lines[3:]))
    assert open_study(tmp_path).sessions[folder.name].status == "damaged"


def test_a_correction_moves_the_session_and_the_ownership_of_its_models(add, tmp_path):
    calibration = add("A", 1, mode="calibration")
    origin = open_study(tmp_path).origin_of(calibration / "model-end.bci")
    run = add("B", 2, model_origin=origin)
    study = open_study(tmp_path)
    assert study.sessions[run.name].other_persons_model
    assert study.participant("B").latest_model is None
    before = studies.contents(calibration)
    correct_participant(calibration, "B", "typo")
    assert studies.contents(calibration).items() > before.items()
    study = open_study(tmp_path)
    assert [person.code for person in study.participants] == ["B"]
    assert study.latest_model("B").parent == run
    [kept] = study.sessions[calibration.name].corrections
    assert (kept.old, kept.new, kept.reason) == ("A", "B", "typo")


def test_a_model_is_traced_by_its_contents(add, tmp_path, old):
    calibration = add("A", 1, mode="calibration")
    copy = shutil.copy(calibration / "model-end.bci", tmp_path / "mine.bci")
    assert trace_model(copy, tmp_path).participant == "A"
    assert trace_model(old / "fbcsp.bci", tmp_path) == ModelOrigin(file="fbcsp.bci")
    shutil.copy(copy, (run := add("B", 2)) / "model-start.bci")
    assert open_study(tmp_path).sessions[run.name].other_persons_model


def test_notes_survive_a_line_that_a_crash_cut_off(add):
    folder = add("A", 1)
    add_note(folder, "<b>C3</b>\n重新", trial=3, sample=500)
    with (folder / "notes.jsonl").open("ab") as file:
        file.write(b'{"kind":"no')
    add_note(folder, "second")
    notes = read_notes(folder).notes
    assert [(n.text, n.trial) for n in notes] == [("<b>C3</b>\n重新", 3), ("second", None)]


def test_the_cache_never_outlives_a_change(add, tmp_path, monkeypatch):
    monkeypatch.setattr(scan, "FEWEST_FOR_A_CACHE", 1)
    first, second = add("A", 1), add("A", 2)
    fresh = open_study(tmp_path)
    with monkeypatch.context() as patch:
        patch.delattr(scan, "read_summary")
        assert open_study(tmp_path) == fresh
    correct_participant(first, "B")
    shutil.rmtree(second)
    assert [person.code for person in open_study(tmp_path).participants] == ["B"]
    (tmp_path / scan.CACHE).write_text("junk")
    assert list(open_study(tmp_path).sessions) == [first.name]


def test_the_plan_leads_through_its_steps(add, tmp_path):
    (tmp_path / "study.toml").write_text(PLAN)
    plan = options_for_step(open_study(tmp_path), "a")
    assert (plan.mode, plan.participant, plan.decoder) == ("calibration", "A", "riemann")
    assert plan.position == PlanPosition(1, 1, "real")
    add("A", 1, mode="calibration", position=plan.position)
    add("A", 2, position=PlanPosition(2, 2, "real"))
    add("A", 3, position=PlanPosition(3, 1, "real"), closed=False)
    own = agenda(study := open_study(tmp_path), "A")
    statuses = ["complete", "skipped", "complete", "interrupted", "open"]
    assert [step.status for step in own.steps] == statuses
    plan = checked(options_for_step(study, "A"))
    assert (plan.position.day, plan.position.step, plan.sham, len(plan.compared)) == (3, 1, None, 1)
    assert plan.model_origin.participant == "A"
    with pytest.raises(OptionError, match="no group yet"):
        options_for_step(study, "E")
    assert options_for_step(study, "E", group="control").position.group == "control"


def test_sham_is_yoked_to_the_partners_same_step(add, tmp_path):
    (tmp_path / "study.toml").write_text(PLAN)
    add("D", 1, mode="calibration", position=PlanPosition(1, 1, "control"))
    add("A", 2, position=PlanPosition(2, 1, "real"))
    with pytest.raises(OptionError, match="replays 'B', who has not"):
        options_for_step(open_study(tmp_path), "D")
    partner = add("B", 2, position=PlanPosition(2, 1, "real"))
    assert options_for_step(open_study(tmp_path), "D").sham == Sham(replay=str(partner))


@pytest.mark.parametrize(
    ("old_text", "new_text", "error"),
    [
        ('"D"', '"a"', "listed twice"),
        ('"short", repeat', '"shrot", repeat', "no protocol 'shrot'"),
        ('replay = "real"', "hit_rate = 70", "hit_rate"),
        ("compare_static", "compare", "unknown field compare"),
    ],
)
def test_a_faulty_study_file_is_named_and_hides_no_session(
    add, tmp_path, old_text, new_text, error
):
    add("A", 1)
    (tmp_path / "study.toml").write_text(PLAN.replace(old_text, new_text))
    study = open_study(tmp_path)
    assert error in study.plan_error
    assert len(study.sessions) == 1


def test_the_commands(add, tmp_path):
    def said(*words):
        return CliRunner().invoke(app, [*map(str, words)], catch_exceptions=False).stdout

    (tmp_path / "study.toml").write_text(PLAN)
    folder = add("X", 1, hits=7)
    said("correct", folder, "A")
    said("note", folder, "tired")
    assert "70%" in said("study", tmp_path)
    own = said("study", tmp_path, "--participant", "A")
    assert all(text in own for text in ("tired", "code was 'X'", "Next: day 1, step 1"))
    assert json.loads(said("study", tmp_path, "--json"))["sessions"][0]["accuracy"] == 0.7
