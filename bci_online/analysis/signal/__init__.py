"""Measures of the EEG itself."""
