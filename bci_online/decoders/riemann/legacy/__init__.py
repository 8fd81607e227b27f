"""What models of formats 1 and 2 do differently. Nothing new is fitted this way."""

from bci_online.decoders.riemann.legacy.decoder import LegacyRiemann

__all__ = ["LegacyRiemann"]
