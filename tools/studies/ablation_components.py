"""The components of `riemann`, and how to switch each one off."""

from collections.abc import Mapping
from typing import Any, Literal, NamedTuple

import numpy as np

from bci_online.decoders.riemann.physiology import closeness
from bci_online.decoders.riemann.reference import Reference

Trouble = Literal["runs of one class", "a moved electrode"]
FOR_EVER = 1e12


class Switch(NamedTuple):
    replaced: Mapping[str, object] = {}
    """Names within `bci_online.decoders.riemann`, and what they become."""
    params: Mapping[str, Any] = {}
    changes_covariances: bool = False
    guards_against: Trouble | None = None
    """A safeguard is judged with its trouble put into the test trials."""


def _always_a_new_day(decoder: Any) -> None:
    decoder.fitted.reference.loosen()
    decoder.fitted.alternation.restart()


_WIDE_BANDS = ((8.0, 13.0), (13.0, 20.0), (20.0, 30.0))
_SHARED = {
    "nine bands, not three": Switch({"decoder.BANDS": _WIDE_BANDS}, changes_covariances=True),
    "nearest channels only": Switch(params={"components": 64}),
    "slices of time": Switch({"covariances.MOST_SLICES": 1}),
    "slices share the whole": Switch({"covariances.POOLING": 0}, changes_covariances=True),
    "damping of loud moments": Switch({"covariances.BURST_DAMPING": 0}, changes_covariances=True),
    "running reference": Switch({"reference.Reference.follow": lambda *_: None}),
    "telling a pause from a new day": Switch({"decoder.Riemann.start_session": _always_a_new_day}),
    "strongest sources": Switch({"classifier.SOURCE_SHARE": 0}),
    "closeness of channels": Switch({"fitting.closeness": lambda names: closeness(names) ** 0}),
    "physiology": Switch(params={"physiology": False}),
    "spread of the scores": Switch({"alternation.SEPARATION_LIMITS": (1, 1)}),
    "learning from guesses": Switch(params={"unlabelled_weight": 0}),
}
_SAFEGUARDS = {
    "alternation": Switch({"alternation.STEEPNESS": 0}, guards_against="runs of one class"),
    "letting go after a jump": Switch(
        {"reference.JUMP": np.inf}, guards_against="a moved electrode"
    ),
    "familiarity": Switch(
        {"reference.Reference.familiarity": lambda *_: 1.0}, guards_against="a moved electrode"
    ),
}
_FORMAT_3 = {
    "relevance of bands": Switch({"classifier.around_one": np.ones_like}),
    "fading of old trials": Switch({"classifier.FADING_TRIALS": FOR_EVER}),
}
_FORMAT_2 = {
    "relevance of bands": Switch({"legacy.classifier.BAND_FLOOR": 1e6}),
    "fading of old trials": Switch({"legacy.classifier.FADING_TRIALS": FOR_EVER}),
    "relevance fades sooner": Switch({"legacy.classifier.RELEVANCE_TRIALS": 300}),
    "relevance of slices": Switch({"legacy.classifier._slice_prior": lambda _: np.ones(1)}),
    "relevance of channel pairs": Switch({"legacy.classifier._entry_prior": np.ones_like}),
    "toning down slices": Switch({"legacy.decoder.TIME_COURSE_SHARE": 1}),
    "toning down band power": Switch({"legacy.decoder.BAND_POWER_SHARE": 1}),
    "average time course": Switch(
        {
            "legacy.fitted.LegacyReference.of": classmethod(vars(Reference)["of"].__func__),
            "legacy.fitted.LegacyReference._follow_spread": Reference._follow_spread,
        }
    ),
    "guesses weighted by skill": Switch({"legacy.decoder.FULL_SKILL": 1e-9}),
}
COMPONENTS = {2: _SHARED | _FORMAT_2, 3: _SHARED | _FORMAT_3 | _SAFEGUARDS}
DEFAULTS: dict[int, dict[str, Any]] = {
    2: {"components": 25, "ridge": 2, "unlabelled_weight": 0.7},
    3: {},
}
