"""What the controller decides at each step, and why."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from enum import StrEnum

from .wishes.timetable import Period


class Status(StrEnum):
    """What a zone is doing. Where a comment names a time, `Decision.at` gives it, if known."""

    LEARNING = "learning"  # A plain thermostat until the model is trusted.
    NO_PRICES = "no_prices"  # A plain thermostat for want of prices.
    NO_PLAN = "no_plan"  # A plain thermostat until a plan is ready, or for want of weather.
    SAVING_WRITES = "saving_writes"  # A plain thermostat until the write budget recovers.
    HEATING = "heating"  # As planned, until a time.
    PREHEATING = "preheating"  # For the period that starts at a time.
    WAITING = "waiting"  # As planned, until the next start.
    WARMING_UP = "warming_up"  # Under the lower bound; warm at a time.
    CANNOT_REACH = "cannot_reach"  # Flat out, and still not warm within the plan.
    TOO_WARM = "too_warm"  # The upper bound overrules the plan.
    BOOST = "boost"  # Until a time.
    MANUAL = "manual"  # A target set by hand, until a time.
    AWAY = "away"  # On a trip, until a time.
    OFF = "off"  # Frost protection only; until a time if turned off at the thermostat.
    WINDOW_OPEN = "window_open"
    FROST_PROTECTION = "frost_protection"
    OVERHEATED = "overheated"
    NO_SENSOR = "no_sensor"
    NO_HEATER = "no_heater"  # It cannot be reached, or ignores commands.
    RESTING = "resting"  # Heat is wanted, and the minimum off time lasts until a time.
    FINISHING_RUN = "finishing_run"  # None is wanted, and the minimum on time lasts until a time.
    CHECKING_SENSOR = "checking_sensor"  # Until a doubtful reading is confirmed, or moves.
    WINDOW_LEFT_OPEN = "window_left_open"  # For hours, so the away bound is held.
    POWER_LIMIT = "power_limit"  # Waiting for room under the home's limit.
    OTHER_MODE = "other_mode"  # A heater is set to cool, dry or fan, and is left alone.
    CATCHING_UP = "catching_up"  # A plain thermostat, because plans have left the room cold.
    STEADY = "steady"  # Holding the target, because shifting heat would gain too little.
    FALLS_SHORT = "falls_short"  # As planned, and still expected to be cold at a time.
    FLOOR_LIMIT = "floor_limit"  # Paused at the floor's highest temperature.


class Problem(StrEnum):
    """A fault that the household should hear of. Each clears by itself."""

    SENSOR_LOST = "sensor_lost"
    HEATER_UNRESPONSIVE = "heater_unresponsive"
    NOT_WARMING = "not_warming"
    NO_PRICES = "no_prices"
    NO_OUTDOOR = "no_outdoor"
    SENSOR_STUCK = "sensor_stuck"
    WINDOW_LEFT_OPEN = "window_left_open"
    AUTO_OFF = "auto_off"
    THERMOSTAT_OFFSET = "thermostat_offset"
    MINIMUM_TOO_HIGH = "minimum_too_high"
    PRESENCE_UNKNOWN = "presence_unknown"
    LIMIT_TOO_LOW = "limit_too_low"
    FROST_OVER_LIMIT = "frost_over_limit"
    LOOKS_LIKE_HEAT_PUMP = "looks_like_heat_pump"
    BACKUP_HEAT = "backup_heat"
    TOO_COLD = "too_cold"
    TOO_WARM = "too_warm"
    UNASKED_HEAT = "unasked_heat"
    METER_MISSES_HEAT = "meter_misses_heat"
    FLOOR_SENSOR_LOST = "floor_sensor_lost"


@dataclass(frozen=True)
class Write:
    """A command to send once: turn the heater on or off, or set it, or both."""

    turn_on: bool | None = None
    setpoint_c: float | None = None


@dataclass(frozen=True)
class Decision:
    """The outcome of a step. `heating` is what is wanted, which in plan-only mode is not sent."""

    write: Write | None
    heating: bool
    status: Status
    at: datetime | None
    temperature_c: float | None
    period: Period
    problems: frozenset[Problem]
    next_step: datetime
    other_writes: Mapping[str, Write] = field(default_factory=dict)
    """Commands for the zone's other heaters, by name. `write` is for the first."""
    is_heating: bool | None = None
    """Whether any heater is really giving heat; None if that cannot be told."""
    faulty_heaters: frozenset[str] = frozenset()
    """The heaters that `problems` are about. The first heater's name is the empty string."""
    unmet_c: float | None = None
    """With `too_cold`, the lower bound that the room has been failing to reach."""
