import numpy as np
import pytest

from bci_online.core.errors import OptionError
from bci_online.core.signal.channels import PAPER_MONTAGE
from bci_online.decoders.sites import find_sites


@pytest.mark.parametrize(
    ("channels", "around"),
    [
        (PAPER_MONTAGE, "FC3 CP3 T7 Cz"),
        ((*PAPER_MONTAGE, "C5", "C1"), "FC3 CP3 C5 C1"),
        (("C3..", "Cz..", "C4..", "F3..", "P3..", "T3.."), "F3.. P3.. T3.. Cz.."),
        (("C3", "C4", "T7", "Cz", "FC5", "FC1", "CP5", "CP1"), "FC5 FC1 CP5 CP1"),
        (("C3", "C4", "FC3", "CP3", "Cz"), "FC3 CP3"),
        (("C3", "Cz", "C4"), ""),
    ],
)
def test_the_laplacian_takes_the_nearest_opposite_neighbours(channels, around):
    weights = find_sites("C3,C4", channels, laplacian=True).weights[0]
    negative = {name: weight for name, weight in zip(channels, weights, strict=True) if weight < 0}
    assert negative == {name: -1 / len(around.split()) for name in around.split()}
    assert weights.max() == 1


def test_a_neighbour_stands_in_and_is_named():
    sites = find_sites("C3,C4", ("Fz", "C4", "CP3"), laplacian=False)
    assert (sites.names, sites.notes) == (["CP3", "C4"], ["CP3 stands in for C3."])


def test_without_names_the_best_two_channels_stand_in():
    sites = find_sites("C3,C4", ("Ch1", "Ch2", "Ch3"), laplacian=True)
    used = sites.best(np.array([2.0, 1.0, 3.0]))
    assert used == [0, 2]
    assert "Ch1, Ch3" in sites.notes_for(used)[0]


def test_a_channel_that_the_user_named_is_never_replaced():
    with pytest.raises(OptionError, match="C3,Oz"):
        find_sites("C3,Oz", ("C3", "C4"), laplacian=False)
