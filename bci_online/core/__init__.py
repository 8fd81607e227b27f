"""What every layer shares: errors, messages, names and plain data."""
