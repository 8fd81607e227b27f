"""A model file runs no code that the user has not trusted."""

import io
import json
import sys
import zipfile

import mne
import mne.baseline
import numpy as np
import pytest
from scipy import fftpack, integrate, ndimage, signal, special, stats
from sklearn.calibration import CalibratedClassifierCV
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.ensemble import RandomForestClassifier
from sklearn.feature_selection import SelectKBest
from sklearn.model_selection import GridSearchCV
from sklearn.neural_network import MLPClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler
from sklearn.svm import SVC

import bci_online as bci
from bci_online.storage.model_file import describe_model
from bci_online.storage.user_code.estimator_file import estimator_bytes, read_estimator
from bci_online.storage.user_code.naming import offer, offer_if_trusted
from bci_online.storage.user_code.trust import Trust, trusting
from tests.made_up import WINDOW, recording, table

pytestmark = pytest.mark.slow
OWN_CLASS = """
import pathlib
from tests.own_decoders import BandPower
pathlib.Path(__file__).with_name("was-run").touch()
class Mine(BandPower):
    pass
"""
X, Y = np.random.default_rng(0).normal(size=(24, 4, 250)), np.arange(24) % 2


@pytest.fixture
def sent(tmp_path):
    """A model whose class comes from a file that this process has not run."""
    (tmp_path / "senders.py").write_text(OWN_CLASS)
    model = bci.calibrate(recording(20), decoder=f"{tmp_path / 'senders.py'}:Mine", window=WINDOW)
    bci.save_model(model, tmp_path / "model.bci")
    del sys.modules["senders"]
    (tmp_path / "was-run").unlink()
    yield model
    sys.modules.pop("senders", None)


def test_an_untrusted_type_is_refused_and_nothing_is_imported(sent, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    for trust in ((), "pyriemann"):
        with pytest.raises(bci.BciError, match=r"senders\.Mine.*--trust senders\.py"):
            bci.load_model(tmp_path / "model.bci", trust=trust)
    described = describe_model(tmp_path / "model.bci")
    assert (described.decoder.name, described.calibration) == ("senders.py:Mine", sent.calibration)
    assert "senders" not in sys.modules and not (tmp_path / "was-run").exists()


@pytest.mark.parametrize("how", ["file", "package", "current folder"])
def test_trust_opens_it_for_that_call_alone(sent, tmp_path, monkeypatch, how):
    if how == "package":
        monkeypatch.syspath_prepend(tmp_path)
    if how == "current folder":
        monkeypatch.chdir(tmp_path)
    trust = tmp_path / "senders.py" if how == "file" else ["senders"]
    loaded, source = bci.load_model(tmp_path / "model.bci", trust=trust), recording(8, 2)
    np.testing.assert_array_equal(
        table(bci.evaluate(source, loaded).trials), table(bci.evaluate(source, sent).trials)
    )
    with pytest.raises(bci.BciError, match="--trust"):
        bci.load_model(tmp_path / "model.bci")


def test_a_trusted_name_is_not_looked_for_beside_the_model(sent, tmp_path):
    with pytest.raises(bci.BciError, match="senders cannot be imported"):
        bci.load_model(tmp_path / "model.bci", trust="senders")
    assert not (tmp_path / "was-run").exists()


def powers():
    return FunctionTransformer(np.var, kw_args={"axis": -1}), FunctionTransformer(np.log)


def mne_steps():
    band = FunctionTransformer(
        mne.filter.filter_data, kw_args={"sfreq": 250, "l_freq": 8, "h_freq": 30, "method": "iir"}
    )
    own = mne.decoding.TemporalFilter(8, 30, 250, method="iir")
    return band, own, mne.decoding.Scaler(scalings="mean"), mne.decoding.CSP(2)


@pytest.mark.parametrize(
    "steps",
    [
        lambda: (*mne_steps(), LinearDiscriminantAnalysis()),
        lambda: (*powers(), SelectKBest(k=2), RandomForestClassifier(3)),
        lambda: (*powers(), StandardScaler(), CalibratedClassifierCV(SVC(), cv=2)),
        lambda: (*powers(), GridSearchCV(LinearDiscriminantAnalysis(), {"tol": [0.1, 0.01]}, cv=2)),
        lambda: (mne.decoding.Vectorizer(), MLPClassifier(2, tol=1e3)),
    ],
)
def test_usual_pipelines_of_the_four_libraries_need_no_trust(steps):
    pipeline = make_pipeline(*steps()).fit(X.copy(), Y)
    opened = read_estimator(estimator_bytes("it", pipeline)[0], Trust(), "it", {})
    np.testing.assert_array_equal(opened.predict_proba(X.copy()), pipeline.predict_proba(X.copy()))


def test_their_functions_of_arrays_need_no_trust():
    functions = [np.corrcoef, np.gradient, np.flip, np.hstack, np.trapezoid, np.ascontiguousarray]
    functions += [np.linalg.norm, np.fft.rfft, special.expit, stats.entropy, stats.kurtosis]
    functions += [signal.sosfiltfilt, ndimage.uniform_filter1d, integrate.simpson, fftpack.dct]
    functions += [mne.baseline.rescale, mne.time_frequency.psd_array_welch]
    assert read_estimator(estimator_bytes("it", functions)[0], Trust(), "it", {}) == functions


def naming(module, name):
    """The bytes of a transformer whose function has been renamed."""
    with zipfile.ZipFile(io.BytesIO(estimator_bytes("it", powers()[1])[0])) as archive:
        schema = json.loads(archive.read("schema.json"))
    schema["content"]["content"]["func"] |= {"__module__": module, "__class__": name}
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        archive.writestr("schema.json", json.dumps(schema))
    return packed.getvalue()


@pytest.mark.parametrize(
    ("module", "name", "trust"),
    [
        ("builtins", "open", ()),
        ("numpy", "load", ()),
        ("numpy", "save", ()),
        ("numpy", "savetxt", ()),
        ("numpy", "fromfile", ()),
        ("scipy.stats._distn_infrastructure", "rv_continuous", ()),
        ("numpy.testing._private.utils", "runstring", ()),
        ("mne.utils.misc", "run_subprocess", ()),
        ("sklearn.pipeline", "deepcopy", ()),
        ("sklearn.pipeline", "check_memory", ()),
        ("mne.filter", "np", ()),
        ("tests.own_decoders", "time", "tests"),
        ("tests.made_up", "cache", "tests"),
    ],
)
def test_what_a_library_holds_beside_its_arithmetic_needs_trust(module, name, trust):
    with pytest.raises(bci.BciError, match="--trust"):
        read_estimator(naming(module, name), Trust.of(trust), "it", {})


def test_a_stored_name_reaches_no_further_than_the_trusted_package(tmp_path):
    with trusting("tests"):
        assert offer_if_trusted("tests.own_decoders:shuffled", tmp_path).endswith(":shuffled")
        for name in ("tests.own_decoders:time.time", "time:time", "sklearn.svm:SVC"):
            with pytest.raises(bci.BciError, match="trust"):
                offer_if_trusted(name, tmp_path)
        offer("sklearn.svm:SVC")
        assert not Trust.of(()).covers("sklearn")


def test_a_cache_folder_needs_trust_since_joblib_would_unpickle_from_it():
    contents, _ = estimator_bytes("it", make_pipeline(*powers(), memory="cache"))
    with pytest.raises(bci.BciError, match="--trust sklearn"):
        read_estimator(contents, Trust(), "it", {})
    assert read_estimator(contents, Trust.of("scikit-learn"), "it", {}).memory == "cache"
