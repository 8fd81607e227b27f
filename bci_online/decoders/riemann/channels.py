"""Chooses the channels, or combinations of them, whose covariances are taken."""

from collections.abc import Sequence

import numpy as np

from bci_online.core.arrays import FloatArray
from bci_online.core.signal.electrode_positions import position_of
from bci_online.decoders.riemann.covariances import is_null
from bci_online.decoders.riemann.physiology import nearest_first


def basis_of(
    totals: FloatArray, channels: Sequence[str], most: int
) -> tuple[FloatArray, list[str]]:
    """Return (channels, components) and the components' names, from each session's covariance.

    The channels nearest the motor areas are kept as they are, so that their positions stay known.
    Principal components, which have no names, serve where too few positions are known to choose.
    """
    n_placed = sum(position_of(name) is not None for name in channels)
    if len(channels) > most > n_placed:
        basis = _principal_components(totals, most)
        return basis, [""] * basis.shape[1]
    rows = independent_rows(totals, nearest_first(channels), most)
    return np.eye(len(channels))[:, rows], [channels[row] for row in rows]


def independent_rows(totals: FloatArray, order: list[int], most: int) -> list[int]:
    """Pass over a channel that is flat, or a sum of others as under an average reference."""
    rows: list[int] = []
    live = [row for row in order if not any(_is_flat(total, row) for total in totals)]
    for row in live:
        tried = [*rows, row]
        spectra = np.linalg.eigvalsh(totals[:, tried][:, :, tried])
        if len(rows) < most and not any(is_null(values).any() for values in spectra):
            rows = tried
    return sorted(rows) or order[:1]


def _is_flat(total: FloatArray, row: int) -> bool:
    return bool(is_null(np.array([total[row, row], total.trace() / len(total)]))[0])


def _principal_components(totals: FloatArray, most: int) -> FloatArray:
    basis = np.eye(totals.shape[1])
    for total in totals:
        values, vectors = np.linalg.eigh(basis.T @ total @ basis)
        if (null := is_null(values)).any():
            basis = basis @ vectors[:, ~null]
    return basis @ np.linalg.eigh(basis.T @ totals.sum(axis=0) @ basis).eigenvectors[:, -most:]
