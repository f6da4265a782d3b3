"""All of a home that must outlive a restart. Zones and the outlook have their own."""

from dataclasses import dataclass, field
from typing import Literal


@dataclass
class HomeState:
    """What has been learned of the rest of the home's load, and this month's peak."""

    version: Literal[1] = 1
    by_slot: dict[int, float] = field(default_factory=dict)
    """The mean kW of all but the heaters, in each slot of the last week."""
    solar_by_slot: dict[int, float] = field(default_factory=dict)
    gave_way_at: float | None = None
    """When the other load last made room for a heater, as a car charger does."""
    month: str = ""
    month_peak_kw: float = 0.0
