"""Moves a device or holds a key; `interlock.py` has every rule for when."""
