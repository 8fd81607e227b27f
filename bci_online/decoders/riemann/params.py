"""The settings that a user may change; docs/riemann.md explains them."""

from typing import Annotated

import msgspec

from bci_online.decoders.contract import Params


class RiemannParams(Params, frozen=True, kw_only=True):
    components: Annotated[int, msgspec.Meta(ge=1, le=64)] = 20
    highest_frequency: Annotated[float, msgspec.Meta(ge=13, le=1000)] = 38.0
    ridge: Annotated[float, msgspec.Meta(ge=0.001, le=1000)] = 1.5
    memory_trials: Annotated[int, msgspec.Meta(ge=40, le=2000)] = 480
    reference_trials: Annotated[int, msgspec.Meta(ge=5, le=10_000)] = 60
    unlabelled_weight: Annotated[float, msgspec.Meta(ge=0, le=1)] = 0.5
    physiology: bool = True
