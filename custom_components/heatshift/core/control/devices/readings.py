"""What the controller is told about a zone at each step."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime


@dataclass(frozen=True)
class SensorReading:
    """A temperature (None if unavailable) and when it was last reported, changed or not."""

    celsius: float | None
    reported_at: datetime


@dataclass(frozen=True)
class HeaterReading:
    """A reachable heater. `is_on` is a switch's state, or whether a thermostat is set to heat.

    The rest describes a thermostat: `is_heating` if it says so, and set points that run from
    `min_c` to `max_c` in steps counted from `zero_c`, the zero of its own scale.
    """

    is_on: bool
    setpoint_c: float | None = None
    is_heating: bool | None = None
    step_c: float = 0.5
    min_c: float = 5.0
    max_c: float = 35.0
    zero_c: float = 0.0


@dataclass(frozen=True)
class Readings:
    """A zone as it is now. `heater` is None while unavailable, and `anyone_home` while unknown."""

    sensors: Mapping[str, SensorReading]
    heater: HeaterReading | None
    window_open: bool = False
    anyone_home: bool | None = None
