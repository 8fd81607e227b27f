"""Adaptively Weighted Spectral-Spatial Patterns.

Thomas et al., "Adaptive tracking of discriminative frequency components in electroencephalograms
for a robust brain-computer interface", J. Neural Eng. 8 036007. Without adaptation it is SWSSP.
"""

from bci_online.decoders.awssp.decoder import Awssp

__all__ = ["Awssp"]
