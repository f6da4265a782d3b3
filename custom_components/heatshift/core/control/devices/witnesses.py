"""A thermostat's word and a heater's meter, each believed only as far as it has earned."""

from dataclasses import dataclass

from ..wishes.settings import DAY_SECONDS
from .scene import Scene

STANDBY_SHARE = 0.05
"""A meter that reads under this share of the rating is measuring only the electronics."""
# Longer than the sun or a cooker warms a room whose heater is dead.
_MISSED_SECONDS = 4 * 3600


@dataclass
class Action:
    """What a thermostat says of its heating. Some always say that they heat, and some never."""

    says: bool | None = None
    said_seconds: float = 0.0
    has_varied: bool = False

    def hear(self, says: bool | None, elapsed: float) -> None:
        """Take its word; None if it gives none, or is not set to heat."""
        self.said_seconds = self.said_seconds + elapsed if says == self.says else 0.0
        # A start proves nothing: it may be only the last of being off.
        has_stopped = self.says is True and says is False
        self.has_varied = has_stopped or (self.has_varied and self.said_seconds < 2 * DAY_SECONDS)
        self.says = says

    @property
    def believed(self) -> bool | None:
        """Its word, if it has lately been seen to say both things."""
        return self.says if self.has_varied else None


@dataclass
class Meter:
    """Whether a meter sees its heater. One may see only a fan, or have stuck at zero."""

    has_drawn: bool = False
    missed_seconds: float = 0.0

    def watch(self, draws: bool, should_draw: bool, scene: Scene) -> None:
        """Take whether it shows more than standby, and whether all else says that it should."""
        if draws:
            self.has_drawn = True
            self.missed_seconds = 0.0
        elif should_draw and scene.air_c is not None:
            # A dead heater draws nothing too, but its room does not get warm.
            is_heated = scene.trend.is_rising or scene.air_c >= scene.period.band.lower_c
            if scene.trend.is_falling:
                self.missed_seconds = max(self.missed_seconds - scene.elapsed, 0.0)
            elif is_heated:
                self.missed_seconds = min(self.missed_seconds + scene.elapsed, DAY_SECONDS)

    @property
    def misses_heat(self) -> bool:
        """Whether the room has been heated for hours with no draw to show for it."""
        return self.missed_seconds >= _MISSED_SECONDS
