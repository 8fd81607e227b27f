"""Where the server and its clients meet unless told otherwise."""

DEFAULT_PUB = "tcp://127.0.0.1:5556"
DEFAULT_CONTROL = "tcp://127.0.0.1:5557"
DEFAULT_WEB_PORT = 8765
