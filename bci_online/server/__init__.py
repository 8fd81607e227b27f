"""Wires a source, the engine and the outputs together; owns the threads."""
