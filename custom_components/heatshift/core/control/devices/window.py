"""A zone's windows, as their sensors report them."""

from dataclasses import dataclass
from enum import Enum, auto

# Nobody airs a room for longer in winter, so the window is forgotten or its sensor has died.
LEFT_OPEN_SECONDS = 2 * 3600


class Opening(Enum):
    """How a window bears on heating."""

    SHUT = auto()
    OPEN = auto()
    LEFT_OPEN = auto()


@dataclass
class WindowWatch:
    """How long a window has been seen open."""

    open_seconds: float | None = None

    def see(self, is_open: bool, elapsed: float, delay_minutes: float) -> Opening:
        """Take its state. An opening shorter than the delay, as of a door, does not count."""
        if not is_open:
            self.open_seconds = None
            return Opening.SHUT
        self.open_seconds = 0.0 if self.open_seconds is None else self.open_seconds + elapsed
        if self.open_seconds >= LEFT_OPEN_SECONDS:
            return Opening.LEFT_OPEN
        return Opening.OPEN if self.open_seconds >= 60 * delay_minutes else Opening.SHUT
