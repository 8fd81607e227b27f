"""The scalp maps, on sources whose place is known."""

import io
from unittest.mock import Mock

import numpy as np
import pytest
from matplotlib.image import imread

from bci_online.analysis.calibration.fitting import calibrate
from bci_online.analysis.signal.power_maps import band_levels, power_maps
from bci_online.core.signal.channels import PAPER_MONTAGE
from bci_online.core.signal.marker_classes import parse_classes
from bci_online.report.cards import scalp_cards
from bci_online.report.eeg_measures import Signals
from bci_online.report.session_facts import SessionFacts
from tests import made_up
from tests.report.report_sessions import record
from tests.rhythms import halving_rhythm


def calibration(folder, recording, decoder="awssp", classes="left,right"):
    markers = tuple(own._replace(time=float(own.time)) for own in recording.markers)
    recording = made_up.changed(recording, markers=markers)
    model = calibrate([recording], decoder=decoder, classes=parse_classes(classes), window=(0.5, 3))
    return SessionFacts(record(folder, recording, model, mode="calibration"))


@pytest.mark.slow
@pytest.mark.parametrize("decoder", ["awssp", "riemann", "fbcsp", "dfbcsp"])
def test_each_hand_is_drawn_opposite_whatever_the_order_of_the_classes(tmp_path, decoder):
    session = calibration(tmp_path, halving_rhythm(11, n_trials=20), decoder, "right,left")
    peaks = [(n.split(",")[0], own.argmax()) for n, own in scalp_cards.named_patterns(session)]
    assert peaks[:2] == [("right", 0), ("left", 2)]  # The channels are C3, Cz and C4.
    right, left, *_ = Signals(session).power_maps()
    assert (right.label, right.lowest, left.lowest) == ("right", 0, 2)
    assert right.change == pytest.approx([-6, 0, 6], abs=1)  # Half the amplitude is 6 dB.


def test_a_source_at_c3_is_painted_on_the_left():
    values = -np.array([name == "C3" for name in PAPER_MONTAGE], dtype=float)
    figure, _ = scalp_cards.draw_maps([scalp_cards.ScalpMap("", values, [])], PAPER_MONTAGE, 1, "")
    figure.savefig(picture := io.BytesIO(), format="png", dpi=figure.dpi)
    picture.seek(0)
    pixels, head = imread(picture), figure.axes[0].get_window_extent()
    inside = pixels[:, int(head.x0) : int(head.x1)]
    columns = np.nonzero(inside[..., 2] - inside[..., 0] > 0.4)[1]
    assert 0.25 < columns.mean() / inside.shape[1] < 0.4


def test_a_pattern_with_two_poles_has_both_named():
    assert scalp_cards._poles(np.array([-0.8, 0.1, 1.0])) == [2, 0]
    assert scalp_cards._poles(np.array([-0.3, 0.1, 1.0])) == [2]


def test_a_reference_over_the_source_does_not_move_it():
    rng, labels = np.random.default_rng(0), np.arange(40) % 2
    epochs = rng.normal(size=(40, 16, 250))
    epochs[:, 3] += np.outer(1 + labels, np.sin(2 * np.pi * 10 * np.arange(250) / 125))
    levels = np.array([band_levels(epoch - epoch[3], 125) for epoch in epochs])
    assert power_maps(levels, labels, ["right", "rest"])[0].lowest == 3
    pattern = np.eye(16)[3] - 1 + 0.1 * np.eye(16)[9]
    model = Mock(**{"decoder.spatial_patterns": lambda: {"class 1": pattern}, "task.classes": "ab"})
    ((_, drawn),) = scalp_cards.named_patterns(Mock(require_model=lambda: model))
    assert drawn.argmax() == 3


def test_noise_has_a_site_named_in_one_report_of_twenty():
    rng, labels = np.random.default_rng(0), np.arange(40) % 2
    reports = [power_maps(rng.normal(size=(40, 2, 25)), labels, "ab") for _ in range(600)]
    named = [any(own.lowest is not None for own in maps) for maps in reports]
    assert np.mean(named) == pytest.approx(0.05, abs=0.025)
