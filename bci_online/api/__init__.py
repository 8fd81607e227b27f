"""The Python API; import its names from `bci_online`."""
