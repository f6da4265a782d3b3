"""Prices as Home Assistant's tariff integrations give them, turned into currency per kWh."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import numpy as np

from ...arrays import FloatArray
from ...errors import InputError
from ..prices import divisor
from ..tables.table import listing
from ..tables.time_zones import EPOCH, HOUR, find_zone, localise
from .series import Series, implied_ends

# Nord Pool and Energi Data Service, Octopus Energy, ENTSO-e, EPEX Spot, Amber.
_LISTS = ("raw_today", "raw_tomorrow", "rates", "prices", "data", "forecasts")
_START_KEYS = ("start", "start_time", "hour", "time")
_END_KEYS = ("end", "end_time")
# Each key's divisor; None means that the entity's attributes give the unit.
_PRICE_KEYS = {
    "value_inc_vat": 1,
    "price_per_kwh": 1,
    "per_kwh": 1,
    "price_ct_per_kwh": 100,
    "price_eur_per_mwh": 1000,
    "value": None,
    "price": None,
}


@dataclass(frozen=True)
class _Item:
    start: datetime
    end: datetime | None
    price: float


def has_prices(attributes: Mapping[str, Any]) -> bool:
    """Say whether an entity's attributes hold prices that `prices_from_attributes` can read."""
    return any(not math.isnan(item.price) for item in _attribute_items(attributes))


def prices_from_attributes(*entities: Mapping[str, Any], timezone: str = "UTC") -> Series:
    """Read the attributes of one or more entities, such as today's and tomorrow's rates.

    Where entities overlap, the earlier argument counts. `timezone` is for times with no offset.
    """
    items = [item for attributes in entities for item in _attribute_items(attributes)]
    currency = next(filter(None, map(_currency, entities)), None)
    return _series(items, "the price entity", timezone, currency)


def prices_from_nordpool(*responses: Mapping[str, Any], area: str | None = None) -> Series:
    """Read responses of `nordpool.get_prices_for_date`, which are per MWh."""
    return _series(_items(_chosen(responses, area, "area"), 1000), "Nord Pool")


def prices_from_tibber(*responses: Mapping[str, Any], home: str | None = None) -> Series:
    """Read responses of `tibber.get_prices`."""
    by_home = [response.get("prices", response) for response in responses]
    return _series(_items(_chosen(by_home, home, "home"), 1), "Tibber")


def _chosen(responses: Iterable[object], name: str | None, kind: str) -> list[object]:
    lists: dict[str, list[object]] = {}
    for response in responses:
        for key, entries in response.items() if isinstance(response, Mapping) else ():
            lists.setdefault(str(key), []).extend(_as_list(entries))
    found = [key for key in lists if name is None or key.lower() == name.lower()]
    if lists and len(found) != 1:
        raise InputError(f"choose the {kind} for prices from {listing(lists)}")
    return lists[found[0]] if found else []


def _attribute_items(attributes: Mapping[str, Any]) -> list[_Item]:
    entries = [entry for key in _LISTS for entry in _as_list(attributes.get(key))]
    if "per_kwh" in attributes:
        entries.insert(0, attributes)  # Amber's price sensor has the interval now under way.
    return _items(entries, _divisor(attributes))


def _as_list(entries: object) -> list[object]:
    return list(entries) if isinstance(entries, list | tuple) else []


def _divisor(attributes: Mapping[str, Any]) -> float:
    measure = str(attributes.get("unit_of_measurement") or "")
    money, _, energy = measure.rpartition("/")
    in_cents = attributes.get("price_in_cents") or attributes.get("use_cent") or divisor(money) > 1
    return divisor(energy if money else str(attributes.get("unit"))) * (100 if in_cents else 1)


def _currency(attributes: Mapping[str, Any]) -> str | None:
    if "rates" in attributes:
        return "GBP"
    money = str(attributes.get("unit_of_measurement")).partition("/")[0].strip()
    code = attributes.get("currency") or {"€": "EUR", "£": "GBP"}.get(money, money)
    return code if isinstance(code, str) and len(code) == 3 and code.isupper() else None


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


def _moment(entry: Mapping[str, Any], keys: tuple[str, ...]) -> datetime | None:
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
    return Series(start[known], end[known], prices[known], source, timezone, currency=currency)
