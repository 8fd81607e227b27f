import dataclasses
import os
from functools import cache

import joblib
import numpy as np
import pytest
from scipy import stats
from sklearn.metrics import cohen_kappa_score

from bci_online.analysis.calibration.training_trials import examples_from, task_for
from bci_online.analysis.evaluation.cross_validation import (
    CrossValidation,
    cross_validate,
    map_in_parallel,
    paired_test,
    repeated_folds,
)
from bci_online.core.errors import BciError, DataError
from tests.made_up import WINDOW, recording


@cache
def examples():
    return examples_from([recording(60)], task_for(recording(60).info, window=WINDOW))


@cache
def result(decoder="fbcsp"):
    return cross_validate(examples(), decoder, {}, 3, 5)


def with_hits(hits):
    labels = np.arange(hits.shape[1]) % 2
    predicted = np.eye(2)[np.where(hits, labels, 1 - labels)]
    return CrossValidation("made-up", labels, repeated_folds(labels, len(hits), 10), predicted)


def test_the_figures_follow_from_the_predictions():
    found, labels = result(), examples().labels
    predictions = found.probabilities.argmax(axis=-1)
    by_repeat = (predictions == labels).mean(axis=1)
    assert found.accuracy == pytest.approx(by_repeat.mean())
    assert found.accuracy > found.chance_limit > 0.55
    assert found.spread == pytest.approx(by_repeat.std(ddof=1))
    assert found.kappa == pytest.approx(
        np.mean([cohen_kappa_score(labels, p) for p in predictions])
    )
    assert found.fold_accuracies[2, 3] == (predictions[2] == labels)[found.folds[2] == 3].mean()


def test_every_decoder_gets_the_same_folds_and_every_repeat_new_ones():
    np.testing.assert_array_equal(result().folds, result("dfbcsp").folds)
    assert len(np.unique(result().folds, axis=0)) == 3


@pytest.mark.parametrize("decoder", ["dfbcsp", "fbfc"])
def test_a_folds_own_labels_do_not_reach_its_predictions(decoder, monkeypatch):
    honest = result(decoder)
    held_out = honest.folds[0] == 0
    flipped = dataclasses.replace(examples(), labels=examples().labels ^ held_out)
    name = "bci_online.analysis.evaluation.cross_validation.repeated_folds"
    monkeypatch.setattr(name, lambda *_: honest.folds[:1])
    found = cross_validate(flipped, decoder, {}, 1, 5).probabilities[0]
    np.testing.assert_array_equal(found[held_out], honest.probabilities[0, held_out])
    assert not np.allclose(found[~held_out], honest.probabilities[0, ~held_out])


@pytest.mark.slow
def test_two_processes_give_the_same_result():
    found = cross_validate(examples(), "fbcsp", {}, 3, 5, jobs=2)
    np.testing.assert_allclose(found.probabilities, result().probabilities, atol=1e-9)


@pytest.mark.slow
def test_a_dask_cluster_does_the_work_and_gives_the_same_result():
    distributed = pytest.importorskip("distributed")
    local = {"host": "127.0.0.1", "dashboard_address": None, "worker_dashboard_address": None}
    local["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster,
        distributed.Client(cluster) as client,
        joblib.parallel_config(backend="dask"),
    ):
        found = cross_validate(examples(), "fbcsp", {}, 3, 5)
        workers = set(client.run(os.getpid).values())
        assert set(map_in_parallel(lambda _: os.getpid(), range(4), 1)) <= workers
    np.testing.assert_allclose(found.probabilities, result().probabilities, atol=1e-9)


@pytest.mark.parametrize(
    ("repeats", "folds", "jobs", "cause"),
    [(0, 5, 1, "0x5"), (1, 1, 1, "1x1"), (1, 500, 1, "500 folds"), (1, 5, 0, "--jobs")],
)
def test_impossible_settings_are_refused(repeats, folds, jobs, cause):
    with pytest.raises(BciError, match=cause):
        cross_validate(examples(), "fbcsp", {}, repeats, folds, jobs)


def test_folds_must_leave_two_trials_of_each_class():
    with pytest.raises(DataError, match="only 3 trials"):
        repeated_folds(np.array([0, 0, 0, 1, 1, 1, 1, 1]), 1, 2)


def test_the_paired_test_is_the_t_test_with_nadeau_and_bengios_variance():
    rng = np.random.default_rng(0)
    a, b = (with_hits(rng.random((10, 100)) < share) for share in (0.8, 0.7))
    plain = stats.ttest_rel(a.fold_accuracies.ravel(), b.fold_accuracies.ravel()).statistic
    expected = 2 * stats.t.sf(abs(plain) / np.sqrt(1 + 100 / 9), 99)
    assert paired_test(a, b) == paired_test(b, a) == pytest.approx(expected)
    assert paired_test(a, a) == 1


def test_repeating_the_same_luck_is_not_evidence():
    rng = np.random.default_rng(0)
    equals = [with_hits(np.tile(rng.random(100) < 0.75, (10, 1))) for _ in range(400)]
    p_values = np.array(list(map(paired_test, equals[::2], equals[1::2])))
    assert np.mean(p_values < 0.05) < 0.09


def test_results_from_other_folds_cannot_be_paired():
    with pytest.raises(DataError, match="different folds"):
        paired_test(result(), with_hits(np.ones((3, 60), dtype=bool)))
