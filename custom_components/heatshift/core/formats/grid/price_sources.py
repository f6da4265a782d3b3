"""Prices as Home Assistant's tariff integrations give them, turned into currency per kWh."""

import json
import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, time, timedelta
from typing import Any, TypeAlias

import numpy as np

from ...arrays import FloatArray
from ...errors import InputError
from ...slots import SLOT_SECONDS
from ..tables.time_zones import EPOCH, HOUR, find_zone, localise
from .price_units import PriceUnit
from .series import Series, implied_ends

_Attributes: TypeAlias = Mapping[str, Any]

_LISTS = (
    *("raw_today", "raw_tomorrow"),  # Nord Pool (custom), Energi Data Service
    "rates",  # Octopus Energy, in Britain and in Germany
    "prices",  # ENTSO-e, Frank Energie
    "data",  # EPEX Spot
    "forecasts",  # Amber
    *("today_interval_prices", "tomorrow_interval_prices"),  # GE-Spot
)
# Template sensors use these. Integrations do too, but for copies or guesses beside a list above.
_OTHER_LISTS = ("prices_today", "prices_tomorrow", "today", "tomorrow", "forecast")
_START_KEYS = ("start", "start_time", "hour", "time", "from", "timestamp", "startsAt", "datetime")
_END_KEYS = ("end", "end_time", "till", "to")
# Each key's divisor; None means that the entity's attributes give the unit.
_PRICE_KEYS = {
    "value_inc_vat": 1,
    "price_per_kwh": 1,
    "per_kwh": 1,
    "price_ct_per_kwh": 100,
    "price_eur_per_mwh": 1000,
    "value": None,
    "price": None,
    "total": None,
}
_CENTS_FLAGS = ("price_in_cents", "use_cent", "use_subunit")
_PVPC_KEY = re.compile(r"price_(next_day_)?([01]\d|2[0-3])h(_d)?")
_UNTIMED_STEPS = (HOUR, HOUR / 2, HOUR / 4)


@dataclass(frozen=True)
class _Item:
    start: datetime
    end: datetime | None
    price: float


def has_prices(attributes: _Attributes) -> bool:
    """Say whether an entity's attributes hold prices with times of their own."""
    return _any_known(_timed_items(attributes))


def prices_from_attributes(
    *entities: _Attributes, timezone: str = "UTC", today: date | None = None
) -> Series:
    """Read the attributes of one or more entities, such as today's and tomorrow's rates.

    Where entities overlap, the earlier argument counts. `timezone` is for times with no offset,
    and `today` is the local date on which the attributes were written, for those that give none.
    """
    items: list[_Item] = []
    for attributes in entities:
        timed = _timed_items(attributes)
        items += timed if _any_known(timed) or not today else _untimed(attributes, today, timezone)
    currency = next(filter(None, map(_currency, entities)), None)
    return _series(items, "the price entity", timezone, currency)


def prices_from_entries(entries: Iterable[object], source: str, unit: str) -> Series:
    """Read the list in an action's response, whose prices are in a unit such as `EUR/MWh`."""
    parsed = PriceUnit.parse(unit)
    return _series(_items(entries, parsed.divisor), source, currency=parsed.currency)


def as_list(entries: object) -> list[object]:
    """Return what should be a list as one. A template may have left it as JSON."""
    if isinstance(entries, str):
        try:
            entries = json.loads(entries)
        except (ValueError, RecursionError):
            return []
    return list(entries) if isinstance(entries, list | tuple) else []


def _any_known(items: Iterable[_Item]) -> bool:
    return any(not math.isnan(item.price) for item in items)


def _timed_items(attributes: _Attributes) -> list[_Item]:
    if re.search("m[³3]", str(attributes.get("unit_of_measurement"))):
        return []  # Frank Energie lists the price of gas in the same way.
    entries = [entry for key in _LISTS for entry in as_list(attributes.get(key))]
    entries = entries or [entry for key in _OTHER_LISTS for entry in as_list(attributes.get(key))]
    if "per_kwh" in attributes:
        entries.insert(0, attributes)  # Amber's price sensor has the interval now under way.
    # Czech spot prices are attributes named by their times.
    entries += [{"start": key, "price": attributes[key]} for key in attributes if "T" in str(key)]
    return _items(entries, _unit(attributes).divisor)


def _untimed(attributes: _Attributes, today: date, timezone: str) -> Iterator[_Item]:
    """Read PVPC's attribute for each hour, and bare lists that fill today and tomorrow."""
    zone, divisor = find_zone(timezone), _unit(attributes).divisor
    for key, value in attributes.items():
        if match := _PVPC_KEY.fullmatch(str(key)):
            day = today + timedelta(days=bool(match[1]))
            clock = time(int(match[2]), fold=int(bool(match[3])))
            yield _Item(datetime.combine(day, clock, zone), None, _number(value) / divisor)
    for days, key in enumerate(("today", "tomorrow")):
        midnights = (datetime.combine(today + timedelta(days + d), time(), zone) for d in (0, 1))
        start, end = (midnight.astimezone(UTC) for midnight in midnights)
        prices = as_list(attributes.get(key))
        if prices and (step := (end - start) / len(prices)).total_seconds() in _UNTIMED_STEPS:
            for row, price in enumerate(prices):
                yield _Item(start + row * step, None, _number(price) / divisor)


def _unit(attributes: _Attributes) -> PriceUnit:
    stated = (str(attributes.get(key) or "") for key in ("unit_of_measurement", "unit"))
    unit = PriceUnit.completed_by(*map(PriceUnit.parse, stated))
    return replace(unit, in_hundredths=True) if any(map(attributes.get, _CENTS_FLAGS)) else unit


def _currency(attributes: _Attributes) -> str | None:
    code = attributes.get("currency")
    if isinstance(code, str) and re.fullmatch("[A-Z]{3}", code):
        return code
    # Octopus Energy's British events state no unit. Its German sensor has a market location.
    usual = "EUR" if "malo_number" in attributes else "GBP" if _is_octopus(attributes) else None
    return _unit(attributes).currency or usual


def _is_octopus(attributes: _Attributes) -> bool:
    rates = as_list(attributes.get("rates"))
    return any(isinstance(rate, Mapping) and "value_inc_vat" in rate for rate in rates)


def _items(entries: Iterable[object], entity_divisor: float) -> list[_Item]:
    """Skip what cannot be read: a feed is not the user's to mend, and the hole will show."""
    items = []
    for entry in entries:
        if not isinstance(entry, Mapping):
            continue
        start, end = _moment(entry, _START_KEYS), _moment(entry, _END_KEYS)
        key = next((key for key in _PRICE_KEYS if key in entry), None)
        if start and key:
            price = _number(entry[key]) / (_PRICE_KEYS[key] or entity_divisor)
            items.append(_Item(start, end, price))
    return items


def _moment(entry: _Attributes, keys: Sequence[str]) -> datetime | None:
    value: Any = next((entry[key] for key in keys if key in entry), None)
    try:
        return value if isinstance(value, datetime) else datetime.fromisoformat(value)
    except (TypeError, ValueError):
        return None


def _number(value: Any) -> float:
    try:
        number = float(value)
    except (TypeError, ValueError, OverflowError):
        return math.nan
    return number if math.isfinite(number) else math.nan


def _minutes(moments: list[datetime | None], timezone: str) -> FloatArray:
    """Return epoch seconds to the nearest minute, because Amber starts a second late."""
    seconds = np.array([m.timestamp() if m and m.tzinfo else math.nan for m in moments])
    if local := {row: m for row, m in enumerate(moments) if m and not m.tzinfo}:
        wall = np.array([(moment - EPOCH).total_seconds() for moment in local.values()])
        seconds[list(local)] = localise(wall, find_zone(timezone))
    rounded: FloatArray = np.round(seconds / 60) * 60
    return rounded


def _series(
    items: list[_Item], source: str, timezone: str = "UTC", currency: str | None = None
) -> Series:
    start = _minutes([item.start for item in items], timezone)
    end = _minutes([item.end for item in items], timezone)
    prices = np.array([item.price for item in items])
    rows = np.lexsort((np.isnan(prices), start))
    rows = rows[np.diff(start[rows], prepend=-np.inf) > 0]
    start, end, prices = start[rows], end[rows], prices[rows]
    end = np.where(end > start, end, np.minimum(implied_ends(start), start + HOUR))
    end = np.minimum(end, np.append(start[1:], np.inf))
    known = ~np.isnan(prices)
    if not known.any():
        raise InputError(f"{source} gives no prices")
    # Amber forgets five-minute intervals once they are over, and the slot under way needs a price.
    start[0] -= start[0] % SLOT_SECONDS
    return Series(start[known], end[known], prices[known], source, timezone, currency=currency)
