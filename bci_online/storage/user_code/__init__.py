"""Every place where a user's code is imported, and the trust that it needs first."""
