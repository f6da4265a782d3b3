"""What a tank's controller decides at each step, and why."""

from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum

from ..decision import Write


class TankStatus(StrEnum):
    """What a tank is doing. Where a comment names a time, `TankDecision.at` gives it, if known."""

    # In these six, it is left on, to its own thermostat.
    LEARNING = "learning"
    NO_PRICES = "no_prices"
    NO_PLAN = "no_plan"
    NO_READING = "no_reading"
    FAULTY = "faulty"
    ALWAYS_ON = "always_on"

    OFF = "off"
    HEATING = "heating"  # As planned, until a time.
    WAITING = "waiting"  # As planned, until the next start.
    HEATING_NOW = "heating_now"  # As asked, until it is full.
    RUNNING_LOW = "running_low"  # Heating whatever the price.
    HYGIENE = "hygiene"  # On until it cuts out, which is overdue.
    AWAY = "away"  # On a trip, until a time.
    POWER_LIMIT = "power_limit"  # Waiting for room under the home's limit.
    NO_HEATER = "no_heater"  # Its switch cannot be reached, or ignores commands.


class TankProblem(StrEnum):
    """A fault that the household should hear of. Each clears by itself."""

    NOT_HEATING = "tank_not_heating"
    SWITCH_UNRESPONSIVE = "tank_switch_unresponsive"
    SWITCH_STUCK = "tank_switch_stuck"
    NEVER_FULL = "tank_never_full"
    READING_LOST = "tank_reading_lost"
    LIMIT_TOO_LOW = "tank_limit_too_low"
    NO_PRICES = "no_prices"


@dataclass(frozen=True)
class TankDecision:
    """The outcome of a step. `is_on` is what is wanted of the switch."""

    write: Write | None
    is_on: bool
    is_heating: bool | None
    """Whether the element is drawing power; None if that cannot be told."""
    status: TankStatus
    at: datetime | None
    problems: frozenset[TankProblem]
    next_step: datetime
    temperature_c: float | None
    left_share: float | None
    """An estimate of the hot water left, from 0 to 1. None until it has once been full."""
    left_litres: float | None
    """The same, as litres mixed to 40 °C."""
    last_full: datetime | None
    """When its own thermostat last cut out."""
