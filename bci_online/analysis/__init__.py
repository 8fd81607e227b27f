"""Calibration, evaluation and reports."""
