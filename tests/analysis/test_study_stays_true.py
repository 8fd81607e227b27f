"""Groups, partners, days and models under an operator's slips."""

import shutil
from functools import partial

import pytest
from typer.testing import CliRunner

from bci_online.analysis.study.agenda import agenda, position_of
from bci_online.analysis.study.conditions import assign, partner_of, sham_for
from bci_online.analysis.study.history import open_study
from bci_online.analysis.study.plan_checks import look_alike
from bci_online.analysis.study.scan import change_mark
from bci_online.cli.app import app
from bci_online.core.errors import OptionError
from bci_online.core.plans.study_conditions import Enrolment, ModelOrigin, PlanPosition, Sham
from bci_online.export.bids_dataset import export_bids
from bci_online.storage.notes import correct_participant
from tests import studies
from tests.report.report_sessions import Report

PLAN = """
groups.real = {}
groups.control = { sham = { replay = "real" } }
days = [{ steps = [{ kind = "feedback", protocol = "short" }], repeat = 3 }]
"""
LISTED = PLAN.replace("real = {}", 'real = { participants = ["P01", "P03"] }')


@pytest.fixture(scope="module")
def old(tmp_path_factory):
    return studies.version_1(tmp_path_factory.mktemp("version-1"))


@pytest.fixture
def add(old, tmp_path):
    (tmp_path / "study.toml").write_text(PLAN)
    return partial(studies.add_session, tmp_path, old / "session")


def at(day, group):
    return {"position": PlanPosition(day, 1, group)}


def groups(folder):
    return {person.code: person.group for person in open_study(folder).participants}


@pytest.mark.parametrize("day_of_the_slip", [1, 9])
def test_a_correction_moves_nobody_and_the_operator_decides(add, tmp_path, day_of_the_slip):
    add("A", 5, **at(1, "real"))
    correct_participant(slip := add("B", day_of_the_slip, **at(2, "control")), "A")
    assert groups(tmp_path) == {"A": "real"}
    (conflict,) = open_study(tmp_path).conflicts
    assert conflict.choices == ["real", "control"] and slip.name in conflict.message
    said = CliRunner().invoke(app, ["assign", "a", "--group", "control", "--out", str(tmp_path)])
    assert "A was put in 'control'" in said.stdout
    shutil.rmtree(slip)
    assert groups(tmp_path) == {"A": "control"} and not open_study(tmp_path).conflicts


def test_a_group_follows_a_mistyped_first_session_and_leaves_the_wrong_code(add, tmp_path):
    correct_participant(add("P11", 1, **at(1, "control")), "P1")
    assert groups(tmp_path) == {"P1": "control"}
    assert agenda(open_study(tmp_path), "P11").groups == ["real", "control"]


def test_an_edit_of_the_file_moves_nobody_who_has_begun(add, tmp_path):
    add("P01", 1, **at(1, "control"))
    (tmp_path / "study.toml").write_text(LISTED)
    assert groups(tmp_path) == {"P01": "control", "P03": "real"}
    assert "lists them in 'real'" in open_study(tmp_path).conflicts[0].message
    assign(open_study(tmp_path), "P01", "control")
    assert not open_study(tmp_path).conflicts
    (tmp_path / "study.toml").write_text(PLAN.replace("control", "contorl"))
    assert "no such group" in open_study(tmp_path).conflicts[0].message
    with pytest.raises(OptionError, match="'control', which the study file no longer has"):
        position_of(open_study(tmp_path), "P01", group="real")


def test_a_partner_stays_when_the_order_of_members_shifts(add, tmp_path):
    first, second = add("A", 1, **at(1, "real")), add("B", 2, **at(1, "real"))
    add("C", 3, sham=Sham(replay=str(first)), **at(1, "control"))
    add("D", 4, sham=Sham(replay=str(second)), **at(1, "control"))
    add("A", 5, **at(2, "real"))
    later = add("B", 6, **at(2, "real"))
    correct_participant(first, "E")
    study = open_study(tmp_path)
    assert [study.participant(code).partner for code in "CD"] == ["A", "B"]
    assert sham_for(study, "D", PlanPosition(2, 1, "control")).replayed_name == later.name
    assert partner_of(study, "F", "control") == "E"
    (conflict,) = study.conflicts
    assert (conflict.about, conflict.choices) == ("partner", ["A", "E"])
    with pytest.raises(OptionError, match="'D' is not in the group 'real'"):
        assign(study, "C", partner="D")
    assign(study, "C", partner="e")
    assert open_study(tmp_path).participant("C").partner == "E"
    assert not open_study(tmp_path).conflicts


@pytest.mark.slow
def test_an_extra_visit_and_a_copy_change_no_day_of_the_plan(add, tmp_path):
    original = add("A", 1, hits=5, **at(1, "real"))
    add("A", 1, 11, hits=7)
    add("A", 2, hits=1)
    add("A", 3, hits=9, **at(2, "real"))
    copy = shutil.copytree(original, tmp_path / f"{original.name} - Copy")
    assert [(s.day, s.extra_visit) for s in open_study(tmp_path).sessions.values()] == [
        *[(1, 0)] * 2,
        *[(0, 1), (2, 0)],
    ]
    report = Report(tmp_path)
    assert report.figure("Accuracy by day")[0].endswith("real: 60%, 90%.")
    assert len(report.trials) == 40 and f"{copy.name} is a copy of" in report.text
    assert len(Report(original, copy).trials) == len(Report(copy).trials) == 10
    assert export_bids([tmp_path, copy], tmp_path / "bids", print) == 4
    days = sorted(path.name for path in tmp_path.glob("bids/sub-A/*"))
    assert days == ["ses-01", "ses-02", "ses-extra01"]


@pytest.mark.parametrize(
    ("plan", "warning"),
    [
        (LISTED.replace('replay = "real"', 'replay = "raal"'), "replays 'raal', which is no group"),
        (LISTED + 'languages = { PO3 = "fr" }', "to 'PO3', who is in no group"),
        (LISTED.replace("P01", "PO1"), "'P01' has sessions, but the study file lists 'PO1'"),
        (LISTED.replace("short", "cursor"), "has been edited since"),
        (LISTED.replace('{ replay = "real" }', "{ hit_rate = 0.7 }"), "in its groups"),
        (LISTED.replace('"P03"', '"P03", "P05"') + "# A remark", None),
    ],
)
def test_misspelt_names_and_edits_are_noticed(add, tmp_path, plan, warning):
    (tmp_path / "study.toml").write_text(LISTED)
    add("P01", 1, enrolment=Enrolment(group="real", plan=open_study(tmp_path).checksums))
    (tmp_path / "study.toml").write_text(plan)
    found = open_study(tmp_path).warnings
    assert warning in found[0] if warning else not found


def test_an_edited_protocol_is_an_edit_of_the_plan(add, tmp_path):
    timing = "trials_per_run = 10\ncue_at = 1\ncue_duration = 1\nfeedback_duration = 1\n"
    (protocol := tmp_path / "own" / "run.toml").parent.mkdir()
    protocol.write_text(timing + "imagery_duration = 4")
    (tmp_path / "study.toml").write_text(LISTED.replace("short", "own/run.toml"))
    before = open_study(tmp_path).checksums
    add("P01", 1, enrolment=Enrolment(group="real", plan={"steps": before["steps"]}))
    assert not open_study(tmp_path).warnings
    add("P01", 2, enrolment=Enrolment(group="real", plan=before))
    protocol.write_text(timing + "imagery_duration = 4.0\ndescription = 'The same'")
    assert not open_study(tmp_path).warnings
    mark = change_mark(tmp_path)
    protocol.write_text(timing + "imagery_duration = 3")
    assert "in its protocol own/run.toml;" in open_study(tmp_path).warnings[0]
    assert change_mark(tmp_path) != mark
    add("P01", 3, enrolment=Enrolment(group="real", plan=open_study(tmp_path).checksums))
    assert "edited during the study, in its protocol own/run.toml." in Report(tmp_path).text


def test_the_table_of_trials_spells_a_participant_one_way(add, tmp_path):
    add("P01", 1)
    correct_participant(add("P11", 2), "p01")
    report = Report(tmp_path)
    assert {row["participant"] for row in report.trials} == {"P01"} and "p01" not in report.text


def test_neighbouring_codes_are_no_misspellings():
    assert [look_alike(code, ["P01"]) for code in ("p1", "P-01", "POl")] == ["P01"] * 3
    assert not any(look_alike(code, ["P01"]) for code in ("p01", "P02", "P10", "P11", "S01"))


@pytest.mark.parametrize(("n_trials", "takes_over"), [(0, False), (1, False), (25, True)])
def test_a_run_hardly_begun_does_not_displace_a_calibrated_model(
    add, old, tmp_path, n_trials, takes_over
):
    calibration = add("A", 1, mode="calibration")
    run = add("A", 2, model_origin=ModelOrigin(start="physiology"), n_trials=40)
    line = '{{"topic":"score","seq":{0},"trial":{0},"label":"left","predicted":"left"}}\n'
    (run / "messages.jsonl").write_text("".join(map(line.format, range(1, n_trials + 1))))
    study = open_study(tmp_path)
    assert study.latest_model("A").parent == (run if takes_over else calibration)
    assert study.sessions[run.name].model_trials == n_trials


@pytest.mark.slow
def test_the_command_line_keeps_a_report_up_to_date(add):
    report = Report(folder := add("A", 1))
    for words in (("note", folder, "Door slammed"), ("correct", folder, "Z9")):
        CliRunner().invoke(app, [*map(str, words)], catch_exceptions=False)
    assert "Door slammed" in report.page.read_text("utf-8")
    assert ",Z9," in report.table.read_text("utf-8")
