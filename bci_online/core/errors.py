"""The errors a user can cause. Each message names the cause and the way out."""


class BciError(Exception):
    """Base of every error that is shown as one sentence, with no traceback."""


class FileError(BciError):
    """A file is missing, damaged, foreign or cannot be written."""


class OptionError(BciError):
    """An option, parameter, protocol or command is not valid."""


class DataError(BciError):
    """The EEG or its cues cannot serve for what was asked."""


class StreamError(BciError):
    """A stream, device or socket is absent, ambiguous or unusable."""
