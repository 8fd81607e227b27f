"""What users plan in files: protocols, their cues and texts, and studies."""
