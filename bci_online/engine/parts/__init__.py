"""What a session does beyond buffering and cueing; `engine/feedback.py` lists them in order."""
