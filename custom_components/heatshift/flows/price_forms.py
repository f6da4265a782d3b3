"""The forms for a home's own prices, and the queries about what was typed into them."""

from collections.abc import Mapping
from typing import Any

from homeassistant.core import HomeAssistant

from ..adapters.tariff_queries import PriceQuery, async_price_queries
from ..adapters.tariff_settings import CONF_FEE, CONF_FEE_PERIODS, CONF_FLAT_PRICE
from ..const import (
    CONF_OFF_PEAK_PRICE,
    CONF_PEAK_END,
    CONF_PEAK_PRICE,
    CONF_PEAK_START,
    CONF_PRICE_ENTITIES,
    CONF_SECOND_PEAK_END,
    CONF_SECOND_PEAK_START,
    CONF_WEEKENDS_OFF_PEAK,
)
from . import forms
from .forms import Answers, Form, FormField, FormSection, MistakeError

TARIFF: Form = {CONF_PRICE_ENTITIES: forms.entities({"domain": ["sensor", "event"]}, multiple=True)}
USUAL_PEAK = {CONF_PEAK_START: "07:00:00", CONF_PEAK_END: "23:00:00", CONF_WEEKENDS_OFF_PEAK: False}
# A kWh costs thousands in some currencies.
_HIGHEST_PRICE = 10_000


def price(currency: str, *, lowest: float = 0, optional: bool = False) -> FormField:
    """Ask for an amount per kWh."""
    return forms.number(lowest, _HIGHEST_PRICE, f"{currency}/kWh", optional=optional)


def flat_form(currency: str) -> Form:
    """Return the form for one price at all hours."""
    return {CONF_FLAT_PRICE: price(currency)}


def fixed_form(currency: str) -> Form:
    """Return the form for peak and off-peak hours."""
    second = dict.fromkeys(
        (CONF_SECOND_PEAK_START, CONF_SECOND_PEAK_END), forms.clock(optional=True)
    )
    return {
        CONF_PEAK_PRICE: price(currency),
        CONF_OFF_PEAK_PRICE: price(currency),
        CONF_PEAK_START: forms.clock(),
        CONF_PEAK_END: forms.clock(),
        CONF_WEEKENDS_OFF_PEAK: forms.toggle(),
        "second_peak": FormSection(second, collapsed=True),
    }


def check_peaks(values: Answers) -> None:
    """Raise a `MistakeError` unless peak hours and prices make sense."""
    if values[CONF_PEAK_START] == values[CONF_PEAK_END]:
        raise MistakeError(CONF_PEAK_END, "peak_times")
    second = values[CONF_SECOND_PEAK_START], values[CONF_SECOND_PEAK_END]
    if any(second) and (not all(second) or second[0] == second[1]):
        raise MistakeError(CONF_SECOND_PEAK_END, "peak_times")
    if values[CONF_PEAK_PRICE] <= values[CONF_OFF_PEAK_PRICE]:
        raise MistakeError(CONF_PEAK_PRICE, "peak_not_dearer")


class PriceQueries:
    """Puts each doubt about prices once. Giving the same answers again confirms them."""

    def __init__(self) -> None:
        self._put: list[PriceQuery] = []

    async def async_check(
        self, hass: HomeAssistant, settings: Mapping[str, Any], currency: str | None = None
    ) -> None:
        """Raise a `MistakeError` for prices or fees that are unusable, or newly doubtful."""
        for query in await async_price_queries(hass, settings, currency):
            if not (query.can_confirm and query in self._put):
                self._put.append(query)
                field = CONF_FEE if query.field == CONF_FEE_PERIODS else query.field
                raise MistakeError(field, query.key, **query.placeholders)
