"""What a room needs, in its own terms. The rules say it, and a driver carries it out."""

from enum import Enum, auto
from math import inf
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
    SHED = auto()  # No heat for now: the home has no power to spare, or the floor is too warm.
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
    backup_to_c: float | None = None
    """The bound that the heaters that lead cannot keep by themselves, if there is one."""
    most_kw: float = inf
    """What a plan lets the zone's heaters draw together, cheapest first."""

    @property
    def is_danger(self) -> bool:
        """Whether the room is, or may be, at the frost floor or the overheat ceiling."""
        doubts_a_reading = self.status is Status.CHECKING_SENSOR and self.aim is Aim.STOP
        return doubts_a_reading or self.status in (Status.OVERHEATED, Status.FROST_PROTECTION)

    def shed(self) -> "Need":
        """Return the need to draw nothing for now, since the home has no power to spare."""
        status, at = (Status.POWER_LIMIT, None) if self.on else (self.status, self.at)
        shed = self._replace(on=False, aim=Aim.SHED, is_urgent=True, backup_to_c=None)
        return shed._replace(status=status, at=at)

    def resting(self) -> "Need":
        """Return the need as it is for a heater that the plan leaves out."""
        return self._replace(on=False, aim=Aim.REST, room_c=self.lower_c, backup_to_c=None)

    def for_backup(self, frost_c: float) -> "Need":
        """Return the need as it is for a heater that helps only when the others cannot cope."""
        if self.backup_to_c is not None or self.aim in (Aim.STOP, Aim.SHED):
            return self
        # A thermostat waits under the lower bound, where it guards the room if the hub dies.
        guard_c = max(self.lower_c - _BACKUP_UNDER_K, frost_c)
        return self._replace(on=False, aim=Aim.REST, room_c=guard_c, lower_c=guard_c)
