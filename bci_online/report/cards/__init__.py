"""The cards of a session's report."""
