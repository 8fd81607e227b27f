import threading
from concurrent.futures import ThreadPoolExecutor

import mne
import numpy as np
import pytest
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

import bci_online as bci
from bci_online.decoders import DECODERS
from tests import made_up
from tests.made_up import WINDOW, recording, table
from tests.running import PATIENCE, Subscriber, free_address, probabilities
from tests.sending import Sender


def epochs_of(source):
    raw = mne.io.RawArray(source.data * 1e-6, mne.create_info(list(source.channels), 250, "eeg"))
    events = [(round(marker.time * 250), 0, int(marker.text)) for marker in source.markers]
    return mne.Epochs(raw, np.array(events), tmin=0.5, tmax=2.996, baseline=None, preload=True)


def test_from_files_to_an_accuracy(tmp_path):
    for seed in (0, 1):
        bci.write_gdf(tmp_path / f"{seed}.gdf", recording(40, seed))
    model = bci.calibrate(tmp_path / "0.gdf", window=(0.5, 3), classes={"l": 769, "r": "770"})
    bci.save_model(model, tmp_path / "model")
    result = bci.evaluate([bci.read_recording(tmp_path / "1.gdf")], tmp_path / "model", adapt="off")
    assert (
        result.accuracy
        == np.mean([score.predicted == score.label for score in result.trials])
        > 0.7
    )
    with pytest.raises(bci.BciError, match="supervised"):
        bci.evaluate(tmp_path / "1.gdf", model, adapt="yes")


@pytest.mark.parametrize("name", DECODERS)
@pytest.mark.slow
def test_the_estimator_decides_as_the_static_decoder_does(name):
    training, test = epochs_of(recording(60)), epochs_of(recording(14, 2))
    estimator = bci.Classifier(name).fit(training, training.events[:, 2])
    scores = bci.evaluate(recording(14, 2), made_up.model(name), adapt="off").trials
    assert estimator.predict(test).tolist() == [
        769 if s.predicted == "left" else 770 for s in scores
    ]


def test_the_estimator_in_scikit_learns_cross_validation():
    epochs = epochs_of(recording(60))
    on_epochs = cross_val_score(bci.Classifier(), epochs, epochs.events[:, 2], cv=3)
    on_arrays = bci.Classifier(sfreq=250, channels=epochs.ch_names)
    assert on_epochs.mean() > 0.7
    assert (
        cross_val_score(on_arrays, epochs.get_data(), epochs.events[:, 2], cv=3) == on_epochs
    ).all()


@pytest.mark.slow
def test_an_own_pipeline_runs_live(tmp_path):
    band = FunctionTransformer(lambda windows: mne.filter.filter_data(windows, 250, 8, 24))
    pipeline = make_pipeline(band, mne.decoding.CSP(4), LinearDiscriminantAnalysis())
    with pytest.warns(UserWarning, match="cannot be saved"):
        model = bci.calibrate(recording(60), decoder=pipeline, window=WINDOW)
    assert model.calibration.accuracy > 0.7
    sender, pub, stop = Sender(recording(6, 2)).open(), free_address(), threading.Event()
    options = {"markers": f"{sender.name}-markers", "pub": pub, "out": tmp_path, "stop": stop}
    with Subscriber(pub) as heard, ThreadPoolExecutor() as pool:
        running = pool.submit(bci.run, model, sender.name, trials=6, **options)
        try:
            sender.play()
            folder = running.result(PATIENCE)
        finally:
            stop.set()
    expected = table(bci.evaluate(folder, model).trials)
    np.testing.assert_allclose(probabilities(heard.wait("score", 6)), expected, atol=1e-9)
    with pytest.raises(bci.BciError, match="cannot be saved"):
        bci.save_model(model, tmp_path / "model")


def test_the_client_gets_typed_scores_and_notices_silence(serve, model_file):
    served = serve("run", "--model", model_file, "--speed", 20, "--wait")
    with (
        bci.subscribe(served.pub, quiet_after=None) as patient,
        bci.subscribe(served.pub) as scores,
    ):
        served.heard.wait("state", 2, status="waiting")
        served.ask("start")
        first = next(iter(patient))
        assert isinstance(first, bci.Score) and first.bar == served.heard.wait("score")[0]["bar"]
        assert patient.state.classes == ["left", "right"]
        served.program.process.kill()
        with pytest.raises(bci.ServerQuiet):
            list(scores)
        assert scores.receive(0.05) is None
