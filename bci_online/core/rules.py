"""Which rules an engine follows, so that a stored session is recomputed as it ran.

A session's format version is the version of its rules. Version 1 has no conditioning, and takes
every cue marker as a trial.
"""

FIRST_RULES = 1
CURRENT_RULES = 2
