"""What zones and tanks both show, as plain data. Unknown is always None."""

import math
from datetime import datetime
from typing import Any

from homeassistant.util import dt as dt_util

from ..adapters.units import from_celsius, hub_unit
from ..core.slots import SLOTS_PER_DAY, slot_at, slot_start
from .lookup import refusal
from .running_load import RunningLoad


def rounded(value: float | None, digits: int) -> float | None:
    """Return a plain number for JSON, with None for NaN."""
    return None if value is None or math.isnan(value) else round(float(value), digits)


def local_text(moment: datetime | None) -> str | None:
    """Return a time as ISO 8601, in the hub's time zone."""
    return dt_util.as_local(moment).isoformat(timespec="seconds") if moment else None


def epoch_text(seconds: float | None) -> str | None:
    """Return seconds since the epoch as ISO 8601, in the hub's time zone."""
    return local_text(dt_util.utc_from_timestamp(seconds)) if seconds else None


def degrees(load: RunningLoad[Any], celsius: float | None) -> float | None:
    """Return a temperature in the hub's unit."""
    return None if celsius is None else rounded(from_celsius(celsius, hub_unit(load.hass)), 2)


def next_start(load: RunningLoad[Any]) -> datetime | None:
    """Return when the plan next turns the heater on."""
    plan = load.controller.plan
    return plan.next_start(dt_util.utcnow()) if plan else None


def slots_ahead(now: datetime, planned_until: int) -> range:
    """Return the slots to show: those of the plan, and at least a day."""
    first = slot_at(now)
    return range(first, max(planned_until, first + SLOTS_PER_DAY))


def priced_slot(load: RunningLoad[Any], slot: int) -> dict[str, Any]:
    """Return a slot's start and its billed price."""
    start = slot_start(slot)
    price = load.home.feeds.outlook.price(start)
    return {"start": local_text(start), "price": rounded(price, 5)}


def overview(load: RunningLoad[Any], now: datetime) -> dict[str, Any]:
    """Return the keys that a zone's plan and a tank's share, or refuse while steps fail."""
    if load.failure:
        raise refusal("step_failed", zone=load.name)
    return {
        "name": load.name,
        "time": local_text(now),
        "status": load.data.status.value,
        "temperature": degrees(load, load.data.temperature_c),
        "temperature_unit": str(hub_unit(load.hass)),
        "is_heating": load.data.is_heating,
        "power_kw": load.controller.settings.power_kw,
        "holiday_until": epoch_text(load.holiday_until),
        "currency": load.home.feeds.currency,
        "next_start": local_text(next_start(load)),
        "week": _week(load, now),
    }


def _week(load: RunningLoad[Any], now: datetime) -> dict[str, Any]:
    days, names = load.controller.account.days(now), ("energy_kwh", "cost", "saving")
    return {
        **{name: rounded(sum(getattr(day, name) for day in days), 3) for name in names},
        "measured": load.controller.account.is_measured,
        "days": [
            {"date": str(day.date), **{name: rounded(getattr(day, name), 3) for name in names}}
            for day in days
        ],
    }
