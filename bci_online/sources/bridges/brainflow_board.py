"""Boards that BrainFlow drives: OpenBCI, Unicorn, Muse and others."""

import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from difflib import get_close_matches
from types import ModuleType
from typing import Any

import numpy as np

from bci_online.core.errors import OptionError, StreamError
from bci_online.core.signal.channels import channel_kind, fill_names
from bci_online.core.signal.marker_classes import marker_text
from bci_online.core.signal.recording import Marker, SignalInfo
from bci_online.formats.events.triggers import TriggerSteps
from bci_online.sources.bridges.brainflow_triggers import CYTON_MODES, BoardTriggers
from bci_online.sources.bridges.device import Block

# BrainFlow has no blocking read.
_POLL_SECONDS = 0.004
_NO_DEVICE = ("no", "playback_file", "streaming")


def _board_shim() -> ModuleType:
    try:
        from brainflow import board_shim
    except ImportError as error:
        if error.name and not error.name.startswith("brainflow"):
            raise StreamError(
                f"BrainFlow is installed but lacks {error.name}; run: pip install -U brainflow"
            ) from None
        raise StreamError(
            "this bridge needs BrainFlow, which is not installed; run: pip install brainflow"
        ) from None
    return board_shim


def _key(name: str) -> str:
    return name.strip().casefold().replace("-", "_").replace(" ", "_").replace("_board", "")


def board_numbers() -> dict[str, int]:
    ids = {_key(item.name): int(item) for item in _board_shim().BoardIds}
    return {name: number for name, number in ids.items() if name not in _NO_DEVICE}


def board_id(board: str) -> int:
    """Find a board by BrainFlow's name for it (`cyton-daisy`, `CYTON_DAISY_BOARD`) or number."""
    ids = board_numbers()
    for name, number in ids.items():
        if _key(board) == name or board.strip() == str(number):
            return number
    similar = get_close_matches(_key(board), ids) or ["cyton", "unicorn", "muse_2", "synthetic"]
    raise OptionError(
        f"--board is '{board}', which is no BrainFlow device; try {', '.join(similar)}."
    )


class BrainFlowDevice:
    """A board's EEG and markers. `connection` holds fields of `BrainFlowInputParams`."""

    is_paused = False

    def __init__(
        self,
        board: str,
        connection: Mapping[str, str | int],
        name: str,
        now: Callable[[], float],
        trigger: str | None = None,
    ) -> None:
        shim = _board_shim()
        self._board = board
        self._name = name
        self._now = now
        params = shim.BrainFlowInputParams()
        vars(params).update(connection)
        number = board_id(board)
        with self._errors():
            shim.BoardShim.disable_board_logger()
            self._layout: dict[str, Any] = shim.BoardShim.get_board_descr(number)
            self.shim = shim.BoardShim(number, params)
        if not self._layout.get("eeg_channels"):
            raise OptionError(f"the board '{board}' has no EEG channels; choose another.")
        kind = shim.BoardIds(number).name
        self._triggers = BoardTriggers(kind, self._layout, trigger)
        self._mode_command = CYTON_MODES.get(trigger or "")
        self._microvolts = 1e6 if kind.startswith("ANT_NEURO") else 1.0
        self._steps = TriggerSteps(self._layout["sampling_rate"])

    def open(self) -> SignalInfo:
        with self._errors():
            self.shim.prepare_session()
            if self._mode_command:
                self.shim.config_board(self._mode_command)
            self.shim.start_stream()
        self._steps = TriggerSteps(self._layout["sampling_rate"])
        n_channels = len(self._layout["eeg_channels"])
        labels = self._layout.get("eeg_names", "").split(",")
        names = fill_names(labels if len(labels) == n_channels else [""] * n_channels)
        sfreq = float(self._layout["sampling_rate"])
        return SignalInfo(self._name, sfreq, names, tuple(map(channel_kind, names)))

    def read(self) -> Block | None:
        with self._errors():
            rows = self.shim.get_board_data()
        if not rows.shape[1]:
            time.sleep(_POLL_SECONDS)
            return None
        stamps = rows[self._layout["timestamp_channel"]] + self._unix_to_lsl()
        # A marker lasts one sample, so equal neighbours are two markers and not one step.
        codes = rows[self._layout["marker_channel"]]
        markers = [Marker(float(stamps[i]), marker_text(codes[i])) for i in np.flatnonzero(codes)]
        if (levels := self._triggers.codes(rows)) is not None:
            markers = sorted([*markers, *self._steps.feed(levels, stamps)])
        return Block(rows[self._layout["eeg_channels"]] * self._microvolts, stamps, markers)

    def close(self) -> None:
        with suppress(StreamError), self._errors():
            if self.shim.is_prepared():
                self.shim.release_session()

    def _unix_to_lsl(self) -> float:
        """Measure the offset anew, as Unix time can be set; the quickest try is the most exact."""
        tries = [(self._now(), time.time(), self._now()) for _ in range(3)]
        before, unix, after = min(tries, key=lambda times: times[2] - times[0])
        return (before + after) / 2 - unix

    @contextmanager
    def _errors(self) -> Iterator[None]:
        try:
            yield
        except (_board_shim().BrainFlowError, OSError) as error:
            raise StreamError(
                f"the board '{self._board}' gives no data ({error}); switch it on, close other "
                "programs that use it, and check --serial-port or --mac-address."
            ) from None
