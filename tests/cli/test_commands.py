import json

import numpy as np
import pytest
from msgspec.structs import replace

from bci_online import write_gdf
from bci_online.cli import main
from bci_online.cli.files import file_signal
from bci_online.cli.options import ServerOptions, Signal
from bci_online.cli.output.printing import say_calibration, say_trusted, score_line
from bci_online.core.signal.recording import Marker
from bci_online.core.wire.messages import Calibration
from bci_online.decoders import DECODERS
from bci_online.engine.scoring import score_of
from tests import lab_streams as lab
from tests.made_up import changed, recording
from tests.running import PATIENCE, started, unique_name


@pytest.fixture
def cli(tmp_path, model_file, monkeypatch, capsys):
    """Run a command in a folder with a model and some recordings; return (code, out, err)."""
    source = recording(20, 2)
    monkeypatch.chdir(tmp_path)
    (tmp_path / "model.bci").write_bytes(model_file.read_bytes())
    variants = {"good": source.markers, "uncued": ()}
    variants |= {
        text: tuple(Marker(m.time, text) for m in source.markers) for text in ("769", "783")
    }
    for name, markers in variants.items():
        write_gdf(tmp_path / f"{name}.gdf", changed(source, markers=markers))
    write_gdf(tmp_path / "narrow.gdf", recording(20, 2, channels=("C3", "C4")))
    (tmp_path / "cut.gdf").write_bytes((tmp_path / "good.gdf").read_bytes()[:9000])
    (tmp_path / "labels.txt").write_text("\n".join(m.text for m in source.markers), "utf-8")
    (tmp_path / "odd.toml").write_text("colour = 1", "utf-8")

    def run(words):
        monkeypatch.setattr("sys.argv", ["bci-online", *words.split()])
        with pytest.raises(SystemExit) as ended:
            main()
        return ended.value.code or 0, *capsys.readouterr()

    return run


@pytest.mark.parametrize(
    ("words", "named"),
    [
        ("inspect absent.gdf", "does not exist"),
        ("inspect cut.gdf", "cut.gdf"),
        ("inspect labels.txt", "not a recording"),
        ("calibrate uncued.gdf -o model.bci", "no cues"),
        ("calibrate 769.gdf -o model.bci", "0 right"),
        ("calibrate 783.gdf -o model.bci", "--labels"),
        ("calibrate good.gdf -o narrow.gdf", "is not a model"),
        ("calibrate good.gdf -o absent/model.bci", "cannot write"),
        ("calibrate good.gdf -o model.bci --window 4:1", "4:1"),
        ("calibrate good.gdf -o model.bci --window nan:1", "window"),
        ("calibrate good.gdf -o model.bci --window wide", "0.5:4"),
        ("calibrate good.gdf -o model.bci --channels O1", "O1"),
        ("calibrate good.gdf -o model.bci --classes left", "two or more"),
        ("calibrate good.gdf -o model.bci --decoder best", "awssp"),
        ("calibrate good.gdf -o model.bci --set ddw_threshold=-1", "ddw_threshold"),
        ("evaluate narrow.gdf --model model.bci", "FC3"),
        ("evaluate good.gdf --model good.gdf", "not a bci-online model"),
        ("evaluate good.gdf --model model.bci --window 1:2", "--window"),
        ("evaluate good.gdf --model model.bci --set n_bands=3", "calibrate"),
        ("evaluate good.gdf --cv often", "10x10"),
        ("run --model model.bci --protocol odd.toml", "colour"),
        ("run", "--model"),
        ("run --resume .", "not a session folder"),
        ("replay good.gdf --speed 0", "speed"),
        ("verify absent", "not a session folder"),
        ("--no-web streams", "put it after"),
    ],
)
def test_a_mistake_gets_one_sentence_and_damages_nothing(cli, tmp_path, words, named):
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    code, out, err = cli(words)
    assert (code, out) == (1, "")
    assert err.splitlines()[-1].startswith("error: ") and named in err.splitlines()[-1]
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_inspect(cli):
    facts = json.loads(cli("inspect good.gdf --json")[1])
    assert (facts["sfreq"], facts["events"]) == (250, {"769": 10, "770": 10})
    assert facts["channels"] == list(recording(20, 2).channels)
    assert facts["duration"] == pytest.approx(recording(20, 2).duration, abs=1)


def test_inspect_shows_which_markers_are_cues(cli, tmp_path):
    texts = [f"trial {n}, hand {side}" for n, side in enumerate(lab.SIDES)]
    lab.write_xdf(tmp_path / "two.xdf", [lab.amplifier(lab.noise()), lab.cues(texts)])
    out = cli("inspect two.xdf --class a=*0 --class b=x")[1]
    assert "12  x trial *, hand 0  -> a\n" in out and "12  x trial *, hand 1\n" in out
    assert "Cues:      12 a, 0 b" in out and '--class "b=trial' in out


@pytest.mark.slow
def test_calibrate_takes_a_files_stream_unless_it_is_live(cli, tmp_path):
    name = unique_name()
    amplifiers = [lab.amplifier(lab.noise(), name="a"), lab.amplifier(lab.person(), name=name)]
    path = lab.write_xdf(tmp_path / "two.xdf", [*amplifiers, lab.cues(lab.CODES)])
    out = cli(f"calibrate two.xdf --stream {name} --window 0.2:1.7 --decoder riemann -o m")[1]
    assert "accuracy: 100.0%" in out
    outlet = amplifiers[1].outlet("")
    assert (
        file_signal([path], Signal(), ServerOptions(outlet.get_info().name()), None, False) is None
    )


def test_untrusted_trials_show_in_the_terminal(capsys):
    sure = score_of(1, "left", ["left", "right"], np.array([0.9, 0.1]), "riemann")
    doubtful = replace(sure, predicted="right", trusted=False, reason="jaw", repaired=["C3"])
    assert score_line(doubtful).endswith("repaired C3  untrusted: jaw")
    say_trusted([sure, doubtful])
    say_calibration(Calibration("x", 9, 0, 0.9, 0.7, [], bad_channels=["Fz"], confounds=["eyes"]))
    out = capsys.readouterr().out
    assert "(1): 100.0% of 1" in out and "left out: Fz" in out and "mostly in the eyes" in out


def test_calibration_ends_with_bands_accuracy_and_chance(cli):
    write_gdf("other.gdf", recording(20, 1))
    lines = cli("calibrate good.gdf other.gdf -o model.bci --window 0.5:3")[1].splitlines()
    assert lines[-3].startswith("Bands: ")
    assert "accuracy" in lines[-2] and "chance limit for 40 trials: 62.5%" in lines[-2]


@pytest.mark.slow
def test_auto_shows_every_decoder_and_keeps_the_best(cli):
    out = cli("calibrate good.gdf -o auto.bci --window 0.5:3 --decoder auto")[1]
    rows = dict(line.split() for line in out.splitlines()[1 : len(DECODERS) + 1])
    kept = json.loads(cli("evaluate good.gdf --model auto.bci --json")[1])["trials"][0]["decoder"]
    assert set(rows) == set(DECODERS)
    assert float(rows[kept][:-1]) == max(float(share[:-1]) for share in rows.values())


def test_labels_reveal_hidden_classes(cli):
    def result(files):
        return json.loads(cli(f"evaluate {files} --model model.bci --json")[1])

    assert result("783.gdf")["accuracy"] is None
    revealed, plain = result("good.gdf 783.gdf --labels labels.txt"), result("good.gdf good.gdf")
    assert [s["bar"] for s in revealed["trials"]] == [s["bar"] for s in plain["trials"]]
    assert plain["updates"] and not result("good.gdf --set ddw_threshold=1e5")["updates"]


@pytest.mark.slow
def test_decoders_side_by_side_with_a_plot(cli, tmp_path):
    words = "evaluate good.gdf --decoder awssp,fbcsp --cv 2x4 --window 0.5:3 --plot time.png"
    result = json.loads(cli(f"{words} --json")[1])
    assert [row["decoder"] for row in result["decoders"]] == ["awssp", "fbcsp"]
    assert sum(row["p"] is None for row in result["decoders"]) == 1
    assert len(result["trials"]) == 20
    assert (tmp_path / "time.png").read_bytes().startswith(b"\x89PNG")
    assert f"{result['accuracy']:.1%}" in cli(words)[1]


@pytest.mark.slow
def test_a_models_plot_says_that_it_does_not_adapt(cli, tmp_path):
    assert "awssp, held static" in cli("evaluate good.gdf --model model.bci --plot time.svg")[1]
    assert "awssp, held static" in (tmp_path / "time.svg").read_text("utf-8")


def test_listen_prints_what_an_app_gets(serve, model_file):
    served = serve("run", "--model", model_file, "--speed", 20)
    with started("listen", "--connect", served.pub, "--json", "--trials", 2) as listener:
        assert listener.process.wait(PATIENCE) == 0
        printed = json.loads(listener.output.splitlines()[-1])
    assert printed == {"topic": "score"} | served.heard.wait("score", trial=printed["trial"])[0]
