"""Users' own decoders: scikit-learn estimators, and trained networks as ONNX.

Nothing here opens a file. `storage.user_code` does that, for what the user has named or trusted.
"""
