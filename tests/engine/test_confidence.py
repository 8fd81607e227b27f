import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize_scalar
from scipy.special import softmax
from sklearn.metrics import log_loss

from bci_online.engine.confidence import TemperatureScaling


@pytest.mark.parametrize("n_classes", [2, 4])
@pytest.mark.parametrize("overstated", [0.3, 1, 3])
def test_the_exponent_is_near_the_most_likely_one(n_classes, overstated):
    rng = np.random.default_rng(0)
    logits = rng.normal(size=(240, n_classes))
    labels = np.array([rng.choice(n_classes, p=p) for p in softmax(logits, axis=1)])
    temperature = TemperatureScaling.fit(softmax(overstated * logits, axis=1), labels)
    best = minimize_scalar(
        lambda scale: log_loss(labels, softmax(scale * logits, axis=1)), (0.5, 2)
    )
    assert temperature.exponent == pytest.approx(best.x / overstated, rel=0.05)


@given(st.integers(0, 1000), st.floats(0.01, 50))
def test_the_decision_never_changes(seed, spread):
    rng = np.random.default_rng(seed)
    stated = softmax(spread * rng.normal(size=(30, 3)), axis=1)
    temperature = TemperatureScaling.fit(stated, rng.integers(3, size=30))
    assert (temperature.apply(stated).argmax(axis=1) == stated.argmax(axis=1)).all()
