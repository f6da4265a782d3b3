"""What the controller decides at each step, and why."""

from dataclasses import dataclass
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
    NO_HEATER = "no_heater"


class Problem(StrEnum):
    """A fault that the household should hear of. Each clears by itself."""

    SENSOR_LOST = "sensor_lost"
    HEATER_UNRESPONSIVE = "heater_unresponsive"
    NOT_WARMING = "not_warming"
    NO_PRICES = "no_prices"
    NO_OUTDOOR = "no_outdoor"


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
