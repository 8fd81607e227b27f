import json

import pytest

from bci_online import write_gdf
from bci_online.cli import main
from bci_online.decoders import DECODERS
from bci_online.ground.recording import Marker
from tests.made_up import changed, recording
from tests.running import PATIENCE, started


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


def test_calibration_ends_with_bands_accuracy_and_chance(cli):
    lines = cli("calibrate good.gdf good.gdf -o model.bci --window 0.5:3")[1].splitlines()
    assert lines[-3].startswith("Bands: ")
    assert "accuracy" in lines[-2] and "chance limit for 40 trials: 62.5%" in lines[-2]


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


def test_decoders_side_by_side_with_a_plot(cli, tmp_path):
    words = "evaluate good.gdf --decoder awssp,fbcsp --cv 2x4 --window 0.5:3 --plot time.png"
    result = json.loads(cli(f"{words} --json")[1])
    assert [row["decoder"] for row in result["decoders"]] == ["awssp", "fbcsp"]
    assert sum(row["p"] is None for row in result["decoders"]) == 1
    assert len(result["trials"]) == 20
    assert (tmp_path / "time.png").read_bytes().startswith(b"\x89PNG")
    assert f"{result['accuracy']:.1%}" in cli(words)[1]


def test_a_models_plot_says_that_it_does_not_adapt(cli, tmp_path):
    assert "awssp, held static" in cli("evaluate good.gdf --model model.bci --plot time.svg")[1]
    assert "awssp, held static" in (tmp_path / "time.svg").read_text("utf-8")


def test_listen_prints_what_an_app_gets(serve, model_file):
    served = serve("run", "--model", model_file, "--speed", 20)
    with started("listen", "--connect", served.pub, "--json", "--trials", 2) as listener:
        assert listener.process.wait(PATIENCE) == 0
        printed = json.loads(listener.output.splitlines()[-1])
    assert printed == {"topic": "score"} | served.heard.wait("score", trial=printed["trial"])[0]
