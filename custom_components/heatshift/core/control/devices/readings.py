"""What the controller is told about a zone at each step."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime


@dataclass(frozen=True)
class SensorReading:
    """A temperature (None if unavailable) and when it was last reported, changed or not."""

    celsius: float | None
    reported_at: datetime


@dataclass(frozen=True)
class HeaterReading:
    """A reachable heater. `is_on` is a switch's state, or whether a thermostat is set to heat.

    `is_on` is None while its state is unknown, and `power_kw` is its measured draw. The rest
    describes a thermostat: `is_heating` if it says so, `temperature_c` from its own sensor, and set
    points that run from `min_c` to `max_c` in steps counted from `zero_c`, the zero of its scale.
    """

    is_on: bool | None
    setpoint_c: float | None = None
    is_heating: bool | None = None
    step_c: float = 0.5
    min_c: float = 5.0
    max_c: float = 35.0
    zero_c: float = 0.0
    temperature_c: float | None = None
    power_kw: float | None = None
    can_turn_off: bool = True
    is_in_other_mode: bool = False
    """Whether it is set to cool, dry or fan. `is_on` is then False."""


@dataclass(frozen=True)
class Readings:
    """A zone as it is now. `heater` is None while unavailable, and `anyone_home` while unknown."""

    sensors: Mapping[str, SensorReading]
    heater: HeaterReading | None
    window_open: bool = False
    anyone_home: bool | None = None
    other_heaters: Mapping[str, HeaterReading | None] = field(default_factory=dict)
    """By their names in `ZoneSettings.other_heaters`."""
    heater_id: str = ""
    """Anything that tells the first heater from one that replaces it."""
    floor: SensorReading | None = None
    """The floor's temperature, for `ZoneSettings.floor_max_c`."""
