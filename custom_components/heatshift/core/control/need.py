"""What a room needs, in its own terms. The rules say it, and a driver carries it out."""

from enum import Enum, auto
from typing import NamedTuple

from .decision import Status

# Clear of the dips of a room that is held at its lower bound.
_BACKUP_UNDER_K = 1.5


class Aim(Enum):
    """What is to become of the room's temperature, which `Need.room_c` puts a figure on."""

    HOLD = auto()  # Keep it there.
    RUN = auto()  # Heat flat out, as far as that.
    REST = auto()  # Let it fall, as far as that.
    STOP = auto()  # No heat above that, which is the frost floor.
    SHED = auto()  # No heat for now: the home has no power to spare.
    KEEP = auto()  # Change nothing, because a plan is on its way.


class Need(NamedTuple):
    """An aim within bounds, and why. `on` is what it comes to for a heater with no thermostat."""

    on: bool
    aim: Aim
    room_c: float
    lower_c: float
    upper_c: float
    status: Status
    at: float | None = None
    is_planned: bool = False
    is_urgent: bool = False
    """Whether it overrules the minimum on and off times."""
    preheats_for: float | None = None
    """The start of the period for which a plain thermostat has begun to warm the room."""
    wants_backup: bool = False
    """Whether the heaters that lead cannot cope by themselves."""

    @property
    def is_danger(self) -> bool:
        """Whether the room is, or may be, at the frost floor or the overheat ceiling."""
        doubts_a_reading = self.status is Status.CHECKING_SENSOR and self.aim is Aim.STOP
        return doubts_a_reading or self.status in (Status.OVERHEATED, Status.FROST_PROTECTION)

    def for_backup(self, frost_c: float) -> "Need":
        """Return the need as it is for a heater that helps only when the others cannot cope."""
        if self.wants_backup or self.aim in (Aim.STOP, Aim.SHED):
            return self
        # A thermostat waits under the lower bound, where it guards the room if the hub dies.
        guard_c = max(self.lower_c - _BACKUP_UNDER_K, frost_c)
        return self._replace(on=False, aim=Aim.REST, room_c=guard_c, lower_c=guard_c)
