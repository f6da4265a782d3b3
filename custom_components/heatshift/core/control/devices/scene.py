"""The zone around a heater at one step, and what a heater is doing in it."""

from dataclasses import dataclass
from math import nan
from typing import NamedTuple

from ...learning.home_model import HomeModel
from ..planning.zone_plan import Plan
from ..record import Record
from ..wishes.settings import ZoneSettings
from ..wishes.timetable import Period
from .trend import Trend


@dataclass(slots=True)
class Scene:
    """All that a driver may know of its room."""

    now: float
    elapsed: float
    """Seconds since the last step, not counting an outage or a leap of the clock."""
    settings: ZoneSettings
    period: Period
    air_c: float | None
    doubted_c: float | None
    """The reading, while it is not acted on because it has not moved when it should have."""
    has_moved: bool
    is_stuck: bool
    trend: Trend
    outdoor_c: float | None
    has_free_heat: bool
    """Whether sun or mild weather is enough to explain a warm room."""
    plan: Plan | None
    model: HomeModel | None
    """None unless it is trusted."""
    record: Record

    @property
    def highest_c(self) -> float:
        """The warmest that the room may be, or may be left from a waking period."""
        return max(self.period.band.upper_c, self.settings.awake.upper_c)


class HeaterOutput(NamedTuple):
    """A heater's heat as a share of full, and its draw. NaN is unknown."""

    heat: float = nan
    kw: float = nan
    is_measured: bool = False
