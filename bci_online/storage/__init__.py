"""What we store: model files and session folders."""
