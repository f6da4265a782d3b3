"""Prices that a form should query before it keeps them: missing, stale or in the wrong unit."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from homeassistant.core import HomeAssistant
from homeassistant.util import dt as dt_util

from ..const import (
    CONF_EXPORT_ENTITIES,
    CONF_EXPORT_PRICE,
    CONF_OFF_PEAK_PRICE,
    CONF_PEAK_PRICE,
    CONF_PRICE_ENTITIES,
    CONF_PRICE_SOURCE,
    PriceSource,
)
from ..core.errors import InputError
from ..core.formats.grid.price_units import CHEAPEST_EURO_PER_KWH, DEAREST_EURO_PER_KWH, in_euros
from ..core.formats.grid.series import Series
from .export_prices import async_read_export_prices
from .tariff import async_read_tariff
from .tariff_settings import (
    CONF_FEE,
    CONF_FEE_PERIODS,
    CONF_FLAT_PRICE,
    CONF_HOLIDAYS,
    CONF_VAT,
    async_read_holidays,
    fee_periods,
)

# Well above any country's grid fee and energy tax together, and under 7 øre typed as kroner.
_DEAREST_FEE_EURO = 0.6


@dataclass(frozen=True)
class PriceQuery:
    """A form's error by its translation key. If `can_confirm`, the values may yet be right."""

    key: str
    field: str
    placeholders: Mapping[str, str]
    can_confirm: bool = True


async def async_price_queries(
    hass: HomeAssistant, data: Mapping[str, Any], currency: str | None = None
) -> list[PriceQuery]:
    """Return every doubt about a tariff's settings, whichever of them are given so far.

    Typed prices are in the source's currency, or else in `currency`, or else in the hub's.
    """
    queries: list[PriceQuery] = []
    currency = currency or hass.config.currency
    if data.get(CONF_PRICE_SOURCE, PriceSource.TARIFF) == PriceSource.TARIFF and (
        CONF_PRICE_ENTITIES in data
    ):
        try:
            published = await async_read_tariff(hass, data[CONF_PRICE_ENTITIES])
        except InputError as error:
            reason = {"reason": str(error)}
            return [PriceQuery("no_prices", CONF_PRICE_ENTITIES, reason, can_confirm=False)]
        currency = published.currency or currency
        queries += _about_published(published, currency)
    queries += _about_typed(data, currency)
    if data.get(CONF_EXPORT_ENTITIES):
        queries += await _async_about_export(hass, data, currency)
    needs_holidays = any(period.not_on_holidays for period in fee_periods(data))
    if needs_holidays and not await _async_knows_holidays(hass, data.get(CONF_HOLIDAYS)):
        queries.append(PriceQuery("holidays_unknown", CONF_HOLIDAYS, {}))
    return queries


def _about_published(published: Series, currency: str) -> Iterator[PriceQuery]:
    now = dt_util.utcnow().timestamp()
    if published.end[-1] <= now:
        yield PriceQuery("prices_stale", CONF_PRICE_ENTITIES, {"last": _clock(published.end[-1])})
    elif np.isnan(published.at(now)):
        first = _clock(published.start[published.start > now][0])
        yield PriceQuery("prices_not_current", CONF_PRICE_ENTITIES, {"first": first})
    sizes = np.abs(published.values)
    # A spike does not move the median, and free hours do not move the maximum.
    yield from _too_high(CONF_PRICE_ENTITIES, float(np.median(sizes)), currency)
    yield from _too_low(CONF_PRICE_ENTITIES, float(sizes.max()), currency)


async def _async_about_export(
    hass: HomeAssistant, data: Mapping[str, Any], currency: str
) -> list[PriceQuery]:
    field = CONF_EXPORT_ENTITIES
    try:
        earned = await async_read_export_prices(hass, data)
    except InputError as error:
        return [PriceQuery("no_prices", field, {"reason": str(error)}, can_confirm=False)]
    if earned.currency and earned.currency != currency:
        names = {"found": earned.currency, "currency": currency}
        return [PriceQuery("other_currency", field, names)]
    return list(_too_high(field, float(np.median(np.abs(earned.values))), currency))


def _about_typed(data: Mapping[str, Any], currency: str) -> Iterator[PriceQuery]:
    for key in (CONF_FLAT_PRICE, CONF_PEAK_PRICE, CONF_OFF_PEAK_PRICE):
        if (price := data.get(key)) is not None:
            yield from _too_high(key, price, currency)
            if key != CONF_OFF_PEAK_PRICE:  # Some tariffs have free hours.
                yield from _too_low(key, price, currency)
    yield from _too_high(CONF_EXPORT_PRICE, data.get(CONF_EXPORT_PRICE) or 0, currency)
    yield from _too_high(CONF_FEE, data.get(CONF_FEE) or 0, currency, _DEAREST_FEE_EURO)
    dearest = max((period.rate for period in fee_periods(data)), key=abs, default=0)
    yield from _too_high(CONF_FEE_PERIODS, dearest, currency, _DEAREST_FEE_EURO)
    if 0 < (vat := data.get(CONF_VAT) or 0) < 1:
        yield PriceQuery("vat_as_fraction", CONF_VAT, {"vat": f"{vat:g}"})


def _too_high(
    key: str, price: float, currency: str, most_euro: float = DEAREST_EURO_PER_KWH
) -> Iterator[PriceQuery]:
    if (euros := in_euros(abs(price), currency)) is not None and euros > most_euro:
        # Above half a euro even as cents, it is more likely to be per MWh.
        likely = price / (100 if euros < 50 else 1000)
        figures = {"price": f"{price:.4g}", "currency": currency, "suggestion": f"{likely:.4g}"}
        yield PriceQuery("price_too_high", key, figures)


def _too_low(key: str, price: float, currency: str) -> Iterator[PriceQuery]:
    if (euros := in_euros(price, currency)) is not None and euros < CHEAPEST_EURO_PER_KWH:
        yield PriceQuery("price_too_low", key, {"price": f"{price:.4g}", "currency": currency})


async def _async_knows_holidays(hass: HomeAssistant, entity_id: str | None) -> bool:
    if not entity_id:
        return False
    try:
        await async_read_holidays(hass, entity_id)
    except InputError:
        return False
    return True


def _clock(moment: float) -> str:
    return f"{dt_util.as_local(dt_util.utc_from_timestamp(moment)):%Y-%m-%d %H:%M}"
