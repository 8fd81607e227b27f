"""From one set of options to a session, with every check, for all front ends."""
