"""Writes sessions and recordings in other programs' formats."""
