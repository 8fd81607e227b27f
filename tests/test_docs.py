"""The README's and the first session's commands run as printed, and the manual's links lead on."""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
from typer.main import get_command

from bci_online.cli.app import app
from bci_online.core.plans.study_plan import load_study_plan
from bci_online.core.wire.messages import Score
from bci_online.storage.read_session import StoredSession
from tests.running import PROGRAM, free_address, started

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def blocks(page, language=""):
    found = re.findall(r"^```(\w*)\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)
    return [text for own, text in found if own == language]


def commands(page):
    lines = (line for block in blocks(page) for line in block.splitlines())
    return [line for line in lines if line.startswith(("bci-online", "python", "pip"))]


def run_as_printed(page, folder):
    said = ""
    for _, *words in (shlex.split(line) for line in commands(page) if "bci-online " in line):
        done = subprocess.run([*PROGRAM, *words], cwd=folder, capture_output=True, text=True)
        # A busy computer may well fail the doctor's check of its timers.
        assert done.returncode == 0 or (words == ["doctor"] and "FIX" in done.stdout), done.stderr
        said += done.stdout
    return said


def assert_above_chance(said):
    accuracy, limit = re.findall(r"Accuracy: ([\d.]+)%.*chance limit ([\d.]+)%", said)[-1]
    assert float(accuracy) > float(limit)


@pytest.mark.slow
def test_the_readmes_replay_feeds_the_readmes_app(tmp_path):
    (script,) = blocks(PAGES[0], "python")
    with started("-c", script, program=[sys.executable]) as listener:
        said = run_as_printed(PAGES[0], tmp_path)
        assert "Report:" in said
        assert_above_chance(said)
        (folder,) = (tmp_path / "sessions").glob("*/messages.jsonl")
        scores = StoredSession(folder.parent).messages_of(Score)
        assert re.findall(r"^(left|right) ([01]\.\d+)$", listener.output, re.M) == [
            (score.predicted, str(score.confidence)) for score in scores if score.valid
        ]


@pytest.mark.slow
def test_the_first_sessions_commands(tmp_path):
    said = run_as_printed(ROOT / "docs" / "first-session.md", tmp_path)
    assert "Accuracy:" in said
    assert_above_chance(said)


@pytest.mark.slow
def test_the_self_paced_demo_fires_the_manuals_actions(tmp_path):
    (script,) = blocks(ROOT / "docs" / "apps.md", "python")
    pub = free_address()
    script = script.replace("subscribe(", f"subscribe('{pub}', ")
    options = ("--speed", 15, "--trials", 8, "--no-web", "--pub", pub, "--out", tmp_path)
    with (
        started("-c", script, program=[sys.executable]) as listener,
        started("demo", "--self-paced", *options) as demo,
    ):
        demo.wait_for("Running on")
        demo.ends_well()
        assert re.search(r"Targets: [4-8] of 8 hit", demo.output)
        fired = re.findall(r"^intent +(\w+)", demo.output, re.M)
        assert len(fired) >= 4 and re.findall(r"^turn (\w+)", listener.output, re.M) == fired


@every_page
def test_commands_need_no_posix_shell_and_name_real_options(page):
    for line in commands(page):
        assert not re.search(r"[&$'\\|;*#~]|python3|\w,\w", line), line
        program, *words = shlex.split(line)
        if program == "bci-online":
            command = get_command(app)
            while words and words[0] in getattr(command, "commands", ()):
                command = command.commands[words.pop(0)]
            known = {name for parameter in command.params for name in parameter.opts}
            assert {word for word in words if word.startswith("-")} <= known, line


@every_page
def test_links_lead_to_a_page_and_a_heading(page):
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        other = page.parent / target if target else page
        assert other.is_file(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", other.read_text(encoding="utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


def test_the_example_study_file_opens():
    plan = load_study_plan(ROOT / "protocols")
    assert (len(plan.schedule), plan.group_of("p02")) == (18, "control")
