"""A spoilt signal is repaired or distrusted, and the fault is named."""

import copy
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal

from bci_online import calibrate, evaluate, read_recording
from bci_online.core.signal.recording import Entry, Marker
from bci_online.core.wire.messages import Fault, Live, Score, Weights
from bci_online.engine.conditioning import bands, version_2
from bci_online.engine.conditioning.findings import examine
from bci_online.engine.conditioning.interpolation import interpolate
from bci_online.engine.conditioning.montage import swapped_pair
from bci_online.engine.conditioning.profile import Comparison, fit_profile
from bci_online.engine.conditioning.repair import without_bursts
from bci_online.engine.feedback import Scoring, feedback_engine
from bci_online.engine.playback import journal_of
from bci_online.sources.simulated_artifacts import Artifacts
from bci_online.sources.simulated_recording import simulate_recording
from tests import made_up
from tests.made_up import WINDOW, changed, only, played, recording, table

CLEAN = recording(24, 2)
FAULTY = range(8, 16)
RNG = np.random.default_rng


def run(source, model=None, sizes=(10**9,), journal=None, **scoring):
    model = copy.deepcopy(model or made_up.model())
    engine = feedback_engine(source.info, model, Scoring(**{"adapt": "off"} | scoring))
    return played(engine, source, sizes, journal)


def spoilt(way, source=CLEAN, trials=FAULTY):
    cues = [round(marker.time * source.sfreq) for marker in source.markers] + [None]
    data = source.data.copy()
    part = data[:, cues[trials.start] : cues[trials.stop]]
    way(dict(zip(source.channels, part, strict=True)))
    return changed(source, data=data)


def loose(rows, name="FT8"):
    rows[name] += RNG(0).normal(0, 150, len(rows[name]))


def railed(rows):
    rows["C4"][:] = 187_500


def not_finite(rows):
    rows["Cz"][::100] = np.nan


def bridged(rows):
    rows["C3"][:] = rows["CP3"][:] = (rows["C3"] + rows["CP3"]) / 2
    rows["C3"] += RNG(0).normal(0, 0.1, len(rows["C3"]))


def swapped(rows):
    rows["C3"][:], rows["C4"][:] = rows["C4"].copy(), rows["C3"].copy()


def codes(messages):
    return [fault.code for fault in only(Fault, messages)]


def sure_and_wrong(messages):
    return sum(s.predicted != s.label and s.confidence > 0.8 for s in only(Score, messages))


def test_clean_eeg_is_left_alone():
    messages = run(CLEAN)
    assert not codes(messages)
    assert all(score.trusted and not score.repaired for score in only(Score, messages))


@pytest.mark.parametrize("decoder", ["awssp", "riemann"])
@pytest.mark.parametrize(
    ("way", "names"),
    [(loose, {"FT8"}), (railed, {"C4"}), (not_finite, {"Cz"}), (bridged, {"C3", "CP3"})],
)
def test_a_bad_channel_is_interpolated_named_and_welcomed_back(way, names, decoder):
    messages = run(spoilt(way), made_up.model(decoder), adapt="supervised")
    scores = only(Score, messages)
    assert [n for n, score in enumerate(scores) if score.repaired] == list(FAULTY)
    assert {name for score in scores for name in score.repaired} <= names
    assert all(score.valid for score in scores)
    assert all(scores[n].confidence <= 0.65 + 1e-9 for n in FAULTY)
    named, back = only(Fault, messages)
    assert any(name in named.message for name in names)
    assert messages.index(named) < messages.index(scores[FAULTY[2]])
    assert back.code == "channel-back"


def test_a_loose_channel_never_becomes_usual():
    source = spoilt(loose, recording(60, 3), range(60))
    scores = only(Score, run(source, adapt="supervised"))
    assert all(score.repaired == ["FT8"] for score in scores)


@pytest.mark.parametrize("hertz", [50, 60])
def test_hum_changes_no_decision(hertz):
    sizes = np.linspace(50, 500, len(CLEAN.channels))[:, None]
    wave = np.sin(2 * np.pi * hertz * CLEAN.times + np.sin(CLEAN.times / 2))
    messages = run(changed(CLEAN, data=CLEAN.data + sizes * wave))
    np.testing.assert_allclose(table(messages), table(run(CLEAN)), atol=0.05)
    (fault,) = only(Fault, messages)
    assert f"{hertz} Hz" in fault.message


def test_swapped_electrodes_are_distrusted_and_teach_nothing():
    messages = run(spoilt(swapped), adapt="supervised")
    doubted = [score for score in only(Score, messages) if not score.trusted]
    assert [score.trial - 1 for score in doubted] == list(FAULTY)
    assert max(score.confidence for score in doubted) <= 0.3
    assert {score.reason for score in doubted} == {"channels C3 and C4 seem to be swapped"}
    assert not {own.trial for own in only(Weights, messages)} & {s.trial for s in doubted}
    assert "untrusted" in codes(messages)


@pytest.mark.slow
def test_no_pair_among_hundreds_of_channels_seems_swapped_by_chance():
    calibration = RNG(0).normal(0, 20, (14, 256, 576))
    profile, rng = fit_profile(list(calibration), 128), RNG(1)
    windows = (bands.split(rng.normal(0, 20, (256, 576)), 128) for _ in range(30))
    assert not any(swapped_pair(Comparison(parts, profile)) for parts in windows)


def test_what_a_steep_high_pass_leaves_of_the_slow_band_is_no_blink():
    passed = signal.sosfiltfilt(signal.butter(8, 8, "highpass", fs=250, output="sos"), CLEAN.data)
    epochs = [passed[:3, start : start + 875] for start in range(500, 12_500, 400)]
    profile = fit_profile(epochs, 250)
    assert not any(examine(epoch, 250, profile, {}) for epoch in epochs)
    assert not any(examine(epoch, 250, profile, {}, version_2.find_bursts) for epoch in epochs)
    epochs[0][:, 400:475] += 200 * np.hanning(75)
    assert examine(epochs[0], 250, profile, {}, version_2.find_bursts).bursts[bands.SLOW].any()
    assert not examine(epochs[0], 250, profile, {}), "only models of format 2 lose a brief blink"


def test_blinks_that_never_pause_are_damped_and_lower_the_confidence():
    def blinking(rows):
        wave = 300 * np.sin(2 * np.pi * 3.5 * np.arange(len(rows["C3"])) / 250)
        for weight, row in zip(np.linspace(1, 0.2, len(rows)), rows.values(), strict=True):
            row += weight * wave

    source, profile = spoilt(blinking), made_up.model().usual_signal.profile
    start = round(source.markers[FAULTY.start].time * 250) + 250
    epoch, clean = (own.data[:, start : start + 500] for own in (source, CLEAN))
    repaired = without_bursts(epoch, 250, profile, examine(epoch, 250, profile, {}).bursts)
    assert np.std(repaired - clean) < 0.1 * np.std(epoch - clean)
    scores = only(Score, run(source))
    assert max(scores[n].confidence for n in FAULTY) < 0.7 < max(s.confidence for s in scores)


def test_three_channels_with_one_dead_carry_no_confident_decision():
    model = calibrate(recording(60), window=WINDOW, channels=["C3", "Cz", "C4"])
    scores = only(Score, run(spoilt(railed), model))
    assert all(not scores[n].trusted and "C4" in scores[n].reason for n in FAULTY)
    assert max(scores[n].confidence for n in FAULTY) <= 0.3


def test_sure_decisions_that_keep_being_wrong_are_named():
    other = {"769": "770", "770": "769"}
    markers = tuple(Marker(time, other[text]) for time, text in CLEAN.markers)
    assert codes(run(changed(CLEAN, markers=markers))) == ["overconfident"]


def test_live_frames_say_when_they_cannot_be_trusted():
    def dead(rows):
        for name in ("C3", "C4", "Cz"):
            rows[name][:] = 0

    frames = only(Live, run(spoilt(dead, recording(4, 2), range(2, 3)), live=True))
    before, during = ([frame.valid for frame in frames if frame.trial == n] for n in (2, 3))
    assert all(before)
    assert not any(during[16:])


def test_a_channel_that_is_switched_off_is_interpolated_without_a_warning():
    journal = [Entry(0, "channel-off", text="FT8"), *journal_of(CLEAN)]
    messages, other = (run(s, journal=journal) for s in (spoilt(loose), CLEAN))
    assert all(score.repaired == ["FT8"] for score in only(Score, messages))
    np.testing.assert_allclose(table(messages), table(other), atol=0.02)
    assert not codes(messages)


@settings(max_examples=5)
@given(st.lists(st.integers(11, 900), min_size=1, max_size=4))
def test_chunking_changes_nothing_with_faults(sizes):
    source = simulated(Artifacts(blinks=True, jaw=True, hum=True, loose=("FT8",)))
    assert run(source, sizes=sizes, adapt="supervised") == run(source, adapt="supervised")


@cache
def simulated(artifacts):
    return simulate_recording(made_up.quick_protocol(12), 2, artifacts=artifacts)


def test_blinks_and_a_clenched_jaw_give_no_sure_error():
    clean = run(simulated(Artifacts()))
    messages = run(simulated(Artifacts(blinks=True, jaw=True)))
    assert sure_and_wrong(messages) <= sure_and_wrong(clean)
    assert np.mean(table(messages).argmax(axis=1) == table(clean).argmax(axis=1)) > 0.7


def test_interpolating_is_the_least_squares_regression_where_that_leaves_nothing():
    rng = RNG(0)
    mixing = rng.normal(size=(6, 4))
    epochs = [mixing @ rng.normal(size=(4, 500)) + rng.normal(0, 0.01, (6, 500)) for _ in range(20)]
    interpolated = interpolate(epochs[0], 250, fit_profile(epochs[1:], 250), np.array([2]))
    others = np.delete(np.hstack(epochs[1:]), 2, axis=0)
    weights = np.linalg.lstsq(others.T, np.hstack(epochs[1:])[2], rcond=None)[0]
    expected = weights @ np.delete(epochs[0], 2, axis=0)
    assert np.corrcoef(interpolated[0], expected)[0, 1] > 0.99


def test_resampling_gives_a_sine_at_the_new_rate():
    def sine(n):
        return np.sin(2 * np.pi * 22 * (np.arange(n) + 0.5) / n)[None]

    np.testing.assert_allclose(
        bands.resampled(sine(1000), 250)[:, 9:-9], sine(250)[:, 9:-9], 0, 0.01
    )


def at_rate(source, sfreq):
    data = signal.resample_poly(source.data, sfreq, round(source.sfreq), axis=1, padtype="line")
    return changed(source, data=data, info={"sfreq": float(sfreq)})


@pytest.mark.parametrize("sfreq", [125, 256, 1000])
def test_another_rate_is_resampled_alike_for_any_chunking(sfreq):
    messages = run(at_rate(CLEAN, sfreq))
    np.testing.assert_allclose(table(messages), table(run(CLEAN)), atol=0.05)
    assert codes(messages) == ["resampled"]
    assert run(at_rate(CLEAN, sfreq), sizes=(97, 13)) == messages


def test_real_eeg_keeps_its_decisions_at_other_rates(data):
    first, later = (read_recording(path) for path in sorted(data.glob("graz-2b/B04*"))[:2])
    model = calibrate(first)
    expected = table(evaluate(later, model, adapt="off").trials).argmax(axis=1)
    for sfreq in (125, 256, 500, 1000):
        decided = table(evaluate(at_rate(later, sfreq), model, adapt="off").trials).argmax(axis=1)
        assert np.mean(decided == expected) >= 0.97


def test_a_channel_that_is_bad_in_the_calibration_stays_out():
    model = calibrate(spoilt(loose, recording(40), range(10, 40)), window=WINDOW)
    assert model.calibration.bad_channels == ["FT8"]
    assert "FT8" not in model.task.channels


@pytest.mark.parametrize(("confound", "band"), [("muscle", (25, 100)), ("eyes", (0.5, 3))])
def test_classes_that_differ_in_artifacts_are_called_so(confound, band):
    source = recording(40)
    labels = RNG(0).permutation([marker.text for marker in source.markers])
    markers = tuple(Marker(m.time, str(t)) for m, t in zip(source.markers, labels, strict=True))
    sections = signal.butter(4, band, "band", fs=source.sfreq, output="sos")
    noise = signal.sosfilt(sections, RNG(1).normal(size=source.data.shape))
    on = sum((source.times >= t) & (source.times < t + 3) for t, text in markers if text == "769")
    data = source.data + on * noise * (10 if confound == "muscle" else 40) / noise.std()
    model = calibrate(changed(source, data=data, markers=markers), decoder="riemann", window=WINDOW)
    assert model.calibration.confounds == [confound]
    assert not made_up.model("riemann").calibration.confounds


@pytest.mark.parametrize("window", [(0.5, 3.0), (0.5, 4.0)])
def test_real_blinks_against_a_clenched_jaw_are_no_brain_control(data, window):
    source = read_recording(data / "rest" / "blinks-and-jaw.csv", trigger_channel="Direction")
    assert calibrate(source, window=window).calibration.confounds == ["eyes", "muscle"]


def test_a_high_rate_is_split_into_the_same_bands():
    def band_powers(sfreq):
        times = np.arange(3 * sfreq) / sfreq
        waves = np.sin(2 * np.pi * np.array([4, 10, 18, 30])[:, None] * times)
        return bands.frame_power(bands.split(waves, sfreq)).mean(axis=-1)

    np.testing.assert_allclose(band_powers(2048), np.eye(4) / 2, atol=0.02)
    np.testing.assert_allclose(band_powers(2048), band_powers(250), atol=0.02)
