"""The errors that users are meant to read."""


class InputError(ValueError):
    """The data or the settings cannot be used. The message names the cause and the cure, in plain text."""


class RunError(RuntimeError):
    """The input is fine but the computation could not finish. The message names the cause and the cure."""
