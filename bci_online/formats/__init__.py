"""Files: recordings, labels, models and session folders."""
