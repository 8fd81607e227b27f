"""Where a BrainFlow board keeps its hardware triggers."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from bci_online.core.arrays import FloatArray
from bci_online.core.errors import OptionError

CYTON_MODES = {"analog": "/2", "digital": "/3"}
"""The commands that make a Cyton send its pins in place of its accelerometer."""

_PINS_END_BYTE = 0xC1
# Among the `other` rows, after the end byte: D11, D12, D13, D17 and D18.
_DIGITAL_PINS = (1, 2, 3, 4, 6)
_ANALOG_HIGH = 512


class BoardTriggers:
    """`choice` is a Cyton's mode, a row's number, or None for the board's usual place."""

    def __init__(self, board: str, layout: Mapping[str, Any], choice: str | None) -> None:
        """`board` is BrainFlow's name for it, as in `CYTON_BOARD`."""
        self._layout, self._choice = layout, choice
        self._is_cyton = board.startswith("CYTON")
        self._row = layout["other_channels"][0] if board.startswith("ANT_NEURO") else None
        if choice and choice.isdecimal() and int(choice) < layout["num_rows"]:
            self._row = int(choice)
        elif choice and not (self._is_cyton and choice in CYTON_MODES):
            raise OptionError(
                f"--trigger is '{choice}'; give {'digital, analog or ' * self._is_cyton}"
                f"a row of the board's data, from 0 to {layout['num_rows'] - 1}."
            )

    def codes(self, rows: FloatArray) -> FloatArray | None:
        """Return each sample's trigger code; of several pins, each is one bit."""
        if self._row is not None:
            return rows[self._row]
        if not self._is_cyton:
            return None
        other = rows[self._layout["other_channels"]]
        if self._choice == "analog":
            high = rows[self._layout["analog_channels"]] >= _ANALOG_HIGH
        else:
            # A Daisy's sample is the mean of two packets, so a pin may read a half.
            high = other[list(_DIGITAL_PINS)] > 0
            high &= other[1:].max(axis=0) <= 1
        return 2.0 ** np.arange(len(high)) @ high * (other[0] == _PINS_END_BYTE)
