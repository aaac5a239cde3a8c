"""What the readers and writers raise and warn with."""


class ReadError(ValueError):
    """A file that cannot be read. Its text is the whole message: the file, the place and the cause."""


class ReadWarning(UserWarning):
    """A file was read, but perhaps not as its author meant."""


class WriteError(ValueError):
    """A model that the chosen format cannot hold."""


class WriteWarning(UserWarning):
    """A model was written, but something in it was renamed or left out."""
