"""Tables as programs and spreadsheets write them."""

import random
from contextlib import suppress

import numpy as np
import pytest

from bci_online import BciError, read_recording
from bci_online.core import limits
from bci_online.core.files import text_files
from tools.fuzz_readers import damage

N = 600
EEG = np.random.default_rng(0).normal(0, 900, (N, 16)).round(2)
CUES = {100: 1, 300: 2, 599: 1}


def table(header, row, separator=","):
    rows = [header] * bool(header) + [row(n) for n in range(N)]
    return "".join(separator.join(map(str, cells)) + "\n" for cells in rows)


def plain(separator=",", header=("Time", "C3", "C4", "Marker"), time=lambda n: f"{n / 128:.6f}"):
    return table(header, lambda n: (time(n), *EEG[n, :2], CUES.get(n, 0)), separator)


def cues_of(recording):
    return {round(time * recording.sfreq): int(code) for time, code in recording.markers}


SPELLINGS = {
    "plain": plain(),
    "decimal commas": plain(";").replace(".", ","),
    "tabs and spaces": plain(" \t"),
    "aligned": plain("   "),
    "quoted decimal commas": '"'
    + plain('";"').replace(".", ",").replace(";", ",").replace("\n", '"\n"')[:-1],
    "thousands": table(
        ("Time", "C3", "C4", "Marker"),
        lambda n: (n / 128, *(f'"{value:,.2f}"' for value in EEG[n, :2]), CUES.get(n, "")),
    ),
    "title and footer": "Run 1, 2024\n\n" + plain() + "\nEnd of file\n",
    "comment header": "# a note\n# " + plain(),
    "units row": plain().replace("\n", "\ns,µV,µV,\n", 1),
    "dashes under the header": plain().replace("\n", "\n-,-,-,-\n", 1),
    "trailing separators": plain().replace("\n", ",\r\n") + ",,,,\r\n",
    "milliseconds": plain(
        header=("t (ms)", "C3 [uV]", "C4_uV", "label"), time=lambda n: n * 7.8125
    ),
    "rounded": plain(time=lambda n: f"{n / 128:.2f}"),
    "unix": plain(time=lambda n: f"{1.7e12 + n * 7.8125:.0f}"),
    "unix with a time missing": plain(time=lambda n: "" if n == 9 else 1.7e12 + n * 7.8125),
    "a spreadsheet's error first": plain(time=lambda n: n / 128 if n else "#DIV/0!"),
    "over midnight": plain(
        time=lambda n: f"23:59:{58 + n / 128:06.3f}" if n < 256 else f"00:00:{n / 128 - 2:06.3f}"
    ),
    "cut short": plain() + "4.7,1",
    "utf-16": ("Café\n" + plain("\t")).encode("utf-16"),
    "code page": ("Café\n" + plain()).encode("cp1252"),
}


@pytest.mark.parametrize("name", SPELLINGS)
def test_spellings_give_one_result(read_bytes, monkeypatch, name):
    monkeypatch.setattr(text_files, "_BLOCK_CHARACTERS", 5000)
    content = SPELLINGS[name]
    recording = read_bytes(content.encode() if isinstance(content, str) else content, "run.csv")
    assert (recording.sfreq, recording.info.eeg_channels) == (128, ("C3", "C4"))
    assert recording.stamps is None and cues_of(recording) == CUES
    assert recording.info.unit_known == (name in ("units row", "milliseconds"))
    np.testing.assert_array_equal(recording.data[:2], EEG[:, :2].T)


def unix(n, sfreq):
    """Samples arrive in bursts."""
    return f"{1.7e9 + n // 12 * 12 / sfreq + n % 12 * 1e-5:.6f}"


EXG = [f" EXG Channel {n}" for n in range(8)]
PROGRAMS = {
    "OpenBCI GUI": (
        "%OpenBCI Raw EXG Data\n%Number of channels = 8\n%Sample Rate = 250 Hz\n"
        + table(
            ("Sample Index", *EXG, "Other", "Timestamp", "Marker Channel", "Timestamp (Formatted)"),
            lambda n: (
                n % 256,
                *EEG[n, :8],
                192,
                unix(n, 250),
                CUES.get(n, 0.0),
                "2024-01-01 10:00:00",
            ),
        ),
        (250, 8, True),
    ),
    "BrainFlow": (
        table(
            (),
            lambda n: (2 * n % 256, *EEG[n], 0, 0, 1, 192, *[0] * 9, unix(n, 125), CUES.get(n, 0)),
            "\t",
        ),
        (125, 16, True),
    ),
    "muselsl": (
        table(
            ("timestamps", "TP9", "AF7", "AF8", "TP10", "Right AUX", "Marker0"),
            lambda n: (f"{1.7e9 + n / 256:.3f}", *EEG[n, :5], CUES.get(n, 0)),
        ),
        (256, 4, True),
    ),
    "Unicorn": (
        table(
            (
                *(f"EEG {n}" for n in range(1, 9)),
                "Gyroscope X",
                "Counter",
                "Validation Indicator",
                "Trigger",
            ),
            lambda n: (*EEG[n, :9], n + 1, 1, CUES.get(n, 0)),
        ),
        (250, 8, True),
    ),
    "OpenViBE": (
        table(
            ("Time:512Hz", "Epoch", "C3", "C4", "Event Id", "Event Date", "Event Duration"),
            lambda n: (
                *(n / 512, n // 32, *EEG[n, :2]),
                *{96: ("1:2", f"{100 / 512}:{300 / 512}", "0:0"), 599: (1, n / 512, 0)}.get(
                    n, [""] * 3
                ),
            ),
        ),
        (512, 2, False),
    ),
    "EmotivPRO": (
        "title:a, start timestamp:1700000000.0, sampling rate:eeg_128;mot_32, samples:600\n"
        + table(
            (
                "Timestamp",
                "EEG.Counter",
                "EEG.AF3",
                "EEG.F7",
                "MarkerIndex",
                "MarkerValueInt",
                "CQ.AF3",
            ),
            lambda n: (
                1.7e9 + n / 128,
                n % 128,
                *EEG[n, :2],
                *((n, CUES[n]) if n in CUES else ("", "")),
                4,
            ),
        ),
        (128, 2, True),
    ),
}


@pytest.mark.parametrize("name", PROGRAMS)
def test_programs(read_bytes, name):
    content, expected = PROGRAMS[name]
    recording = read_bytes(content.encode(), "run.txt")
    eeg = recording.data[np.array(recording.info.kinds) == "eeg"]
    assert (recording.sfreq, len(eeg), recording.info.unit_known) == expected
    assert recording.stamps is None and cues_of(recording) == CUES
    np.testing.assert_array_equal(eeg, EEG[:, : len(eeg)].T)


@pytest.mark.parametrize("name", ["OpenBCI GUI", "muselsl", "Unicorn"])
def test_lost_rows_stay_a_gap(read_bytes, name):
    lines = PROGRAMS[name][0].splitlines(keepends=True)
    recording = read_bytes("".join(lines[:200] + lines[205:]).encode(), "run.csv")
    assert np.diff(recording.stamps).max() * recording.sfreq == pytest.approx(6, abs=0.3)
    assert cues_of(recording) == CUES


def test_text_markers_and_a_chosen_column(read_bytes):
    words = {0: "start", 5: '"mi,1"', 6: '"mi,1"', 550: "0"}
    content = table(
        ("Time", "C3", "Event", "Hand"),
        lambda n: (n / 100, EEG[n, 0], words.get(n, ""), "left" if n < 500 else "right"),
    ).encode()
    recording = read_bytes(content, "run.csv")
    assert recording.markers == ((0, "start"), (0.05, "mi,1"), (5.5, "0"))
    assert "Hand; if a column has the cues, give --trigger-channel" in recording.notes[0]
    chosen = read_bytes(content, "run.csv", trigger_channel="hand")
    assert chosen.markers == ((0, "left"), (5, "right"))


def test_options_supply_what_a_bare_table_lacks(read_bytes):
    content = table((), lambda n: (*EEG[n, :2], CUES.get(n, 0))).encode()
    with pytest.raises(BciError, match="--sfreq"):
        read_bytes(content, "run.csv")
    options = {"sfreq": 200, "channel_names": ["C3", "C4"], "trigger_channel": "last"}
    recording = read_bytes(content, "run.csv", **options)
    assert (recording.info.eeg_channels, cues_of(recording)) == (("C3", "C4"), CUES)
    with pytest.raises(BciError, match="itself says 512 Hz"):
        read_bytes(PROGRAMS["OpenViBE"][0].encode(), "run.csv", sfreq=500)


def test_times_that_start_again_keep_each_cue_with_its_samples(read_bytes):
    recording = read_bytes(plain(time=lambda n: n % 200 / 100).encode(), "run.csv")
    assert recording.sfreq == 100 and np.diff(recording.times).min() > 0
    assert [time for time, _ in recording.markers] == recording.times[list(CUES)].tolist()


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (plain().replace("3.906250,", "3.906250,x"), "line 502 .* in column C3"),
        (plain().replace("3.906250,", "3.906250,1,"), "line 502 .* 5 values"),
        (plain().replace("0.000000,", "about 0,"), "line 2 .* in column Time"),
        (plain().replace(".", ","), "names 4 columns"),
        (plain(time=lambda n: -n / 128), "backwards"),
        (plain(time=lambda n: n), "--sfreq"),
        (plain(header=("Time (s)", "a", "b", "c"), time=lambda n: n / 1e5), "100000 Hz"),
        (("1.5," * 2000 + "\n") * 3, "2,000 columns"),
        ("1.5," * 30_000, "line of over"),
    ],
    ids=range(9),
)
def test_refusals(read_bytes, content, cause):
    with pytest.raises(BciError, match=cause):
        read_bytes(content.encode(), "run.csv")


def test_the_limit_on_values(read_bytes, monkeypatch):
    monkeypatch.setattr(limits, "MAX_RECORDING_VALUES", 1000)
    with pytest.raises(BciError, match="over 1,000 values"):
        read_bytes(plain().encode(), "run.csv")


def test_damage_gives_a_result_or_a_sentence(tmp_path):
    rng, n_read = random.Random(0), 0
    for content, _ in PROGRAMS.values():
        for _ in range(25):
            (tmp_path / "run.csv").write_bytes(damage(content[:900].encode(), rng))
            with suppress(BciError):
                n_read += read_recording(tmp_path / "run.csv").data.ndim == 2
    assert n_read


def mind_monitor(place=lambda n: n, end=""):
    """Each event is a row of its own, and a sample's row lacks the last cell."""
    rows = [(n, f"{n / 256:.6f},{EEG[n, 0]},{EEG[n, 1]},80{end}") for n in range(N)]
    events = {5: "/muse/elements/blink", 450: "/Marker/1", 451: "/Marker/2"}
    rows += [(place(n) - 0.5, f"{n / 256:.6f},,,,{text}") for n, text in events.items()]
    lines = ["TimeStamp,RAW_TP9,RAW_AF7,Battery,Elements", *(line for _, line in sorted(rows))]
    return "\n".join(lines).encode(), tuple((n / 256, text) for n, text in events.items())


@pytest.mark.parametrize("how", [{}, {"end": ","}, {"place": lambda n: N + n}])
def test_events_in_rows_of_their_own_are_no_missing_samples(read_bytes, how):
    content, markers = mind_monitor(**how)
    recording = read_bytes(content, "run.csv")
    assert (recording.sfreq, recording.stamps, recording.markers) == (256, None, markers)
    assert recording.notes == ("Not taken for EEG: Battery.",)
    np.testing.assert_array_equal(recording.data[:2], EEG[:, :2].T)


def test_lost_samples_beside_a_label_on_every_row_stay_missing(read_bytes):
    content = table(
        ("Time", "C3", "Label"), lambda n: (n / 100, "" if n == 500 else EEG[n, 0], "ab"[n > 200])
    )
    recording = read_bytes(content.encode(), "run.csv")
    assert np.flatnonzero(np.isnan(recording.data[0])).tolist() == [500]


@pytest.mark.parametrize("per_second", [1, 1e3, 1e6])
@pytest.mark.parametrize("header", [(), ("n", *"abcdefgh", "note", "when", "flag")])
def test_unix_time_tells_the_rate_from_any_column(read_bytes, header, per_second):
    def row(n):
        return n % 32, *EEG[n, :8], "", f"{(1.6e9 + n / 250) * per_second:.3f}", 1

    recording = read_bytes(table(header, row).encode(), "run.csv")
    assert (recording.sfreq, len(recording.info.eeg_channels)) == (250, 8)


def test_a_dsi_export_keeps_its_spare_inputs_out(read_bytes):
    names = ("Time", "C3", "Cz", "CM", "C4", "X3:", "T3", "ADC_Status", "Comments")
    content = "# Sample_Frequency_(Hz) =,300\n# Sensor_Data_Units =,uV\n" + table(
        names, lambda n: (f"{n / 300:.4f}", *EEG[n, :6], 0, "")
    )
    info = read_bytes(content.encode(), "run.csv").info
    assert (info.sfreq, info.eeg_channels, info.unit_known) == (300, ("C3", "Cz", "C4", "T3"), True)


@pytest.mark.parametrize("motion", [(), (12, -9800, 7)])
def test_enobio_with_and_without_its_info(read_bytes, tmp_path, motion):
    def row(n):
        return (
            *(1000 * EEG[n, :8]).round(),
            *motion,
            CUES.get(n, 255 * (n == 50)),
            16 * 10**11 + 2 * n,
        )

    content, sites = table((), row, "\t").encode(), ("P7", "P4", "Cz", "Pz", "P3", "P8", "O1", "O2")
    assert "No run.info" in read_bytes(content, "run.easy").notes[0]
    montage = "".join(f"\tChannel {n}: {site}\n" for n, site in enumerate(sites, 1))
    facts = "EEG sampling rate: 500 Samples/second\nNumber of packets lost: 1(0.17%)\nEEG units: nV"
    (tmp_path / "run.info").write_text(f"{facts}\nEEG montage:\n{montage}", encoding="utf-8")
    recording = read_bytes(content, "run.easy")
    assert (recording.sfreq, recording.info.eeg_channels, cues_of(recording)) == (500, sites, CUES)
    expected = np.where(np.arange(N) == 50, np.nan, EEG[:, :8].T)
    np.testing.assert_allclose(recording.data[:8], expected)
