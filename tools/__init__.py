"""Scripts for development; run them as `python -m tools.studies.accuracy`."""
