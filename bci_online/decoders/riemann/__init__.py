"""Band covariances, re-centred on the session and classified in their tangent space."""

from bci_online.decoders.riemann.decoder import Riemann

__all__ = ["Riemann"]
