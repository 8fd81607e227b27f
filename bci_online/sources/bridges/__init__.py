"""Bridges that publish devices without an LSL connector as LSL streams."""
