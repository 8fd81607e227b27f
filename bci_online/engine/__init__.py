"""Samples and markers in, messages out; no sockets, files, threads or clocks."""
