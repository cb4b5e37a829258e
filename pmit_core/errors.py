"""The errors that users are meant to read."""

from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class Remedy:
    """A change of the question, a setting or the reading that would mend a problem.

    The app shows it as a button, and the command as a flag.
    """

    label: str
    leave_out: tuple[str, ...] = ()
    test: tuple[str, ...] = ()
    control: str | None = None
    clusters: str | None = None
    """It joins a cluster column that the question has already."""
    within: str | None = None
    """A column to make both a cluster column and a control."""
    exposure: str | None = None
    weights: str | None = None
    survival: tuple[str, str, str] | None = None
    """The time column, the event column, and the value that means the event."""
    time: str | None = None
    start: str | None = None
    missing: str | None = None
    """A new value for the setting of that name."""
    reading: dict[str, Any] = field(default_factory=dict, hash=False)
    """Reading options with their new values. A dict, such as that of `column_types`, adds to the one that is set."""

    @property
    def action(self) -> str:
        """The label, as it reads after "You can"."""
        return self.label[0].lower() + self.label[1:]


class InputError(ValueError):
    """The data or the settings cannot be used. The message names the cause and the cure, in plain text."""

    remedies: tuple[Remedy, ...] = ()

    def mended_by(self, *remedies: Remedy) -> "InputError":
        self.remedies = remedies
        return self


fallbacks: set[str] = set()
"""What the task now running in this process had to do without, in sentences for the user."""


class RunError(RuntimeError):
    """The input is fine but the computation could not finish. The message names the cause and the cure."""
