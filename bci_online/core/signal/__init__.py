"""What a signal is made of: channels, sites, markers and recordings."""
