"""What the forms store of a tariff: prices by the clock, VAT and fees. The keys never change."""

from collections.abc import Mapping
from datetime import date, time, timedelta
from typing import Any, Final

from homeassistant.const import WEEKDAYS, Platform
from homeassistant.core import HomeAssistant, split_entity_id
from homeassistant.helpers import entity_registry as er
from homeassistant.util import dt as dt_util

from ..const import (
    CONF_OFF_PEAK_PRICE,
    CONF_PEAK_END,
    CONF_PEAK_PRICE,
    CONF_PEAK_START,
    CONF_SECOND_PEAK_END,
    CONF_SECOND_PEAK_START,
    CONF_WEEKENDS_OFF_PEAK,
    LOGGER,
)
from ..core.control import PeakHours
from ..core.errors import InputError
from ..core.formats.grid.surcharges import ClockRates, RatePeriod, Surcharges
from .action_calls import async_call_for_response

CONF_FLAT_PRICE: Final = "flat_price"
CONF_VAT: Final = "vat_percent"
CONF_FEE: Final = "fee"
CONF_FEES_INCLUDE_VAT: Final = "fees_include_vat"
CONF_FEE_PERIODS: Final = "fee_periods"
CONF_HOLIDAYS: Final = "holiday_entity"

# Local days from today. They cover a horizon of 48 hours until a day after the last reading.
PRICED_DAYS = range(-1, 4)
_WORKDAY = "workday"


def peak_hours(hass: HomeAssistant, data: Mapping[str, Any]) -> PeakHours:
    """Return a two-rate tariff's settings."""
    peaks = (
        (data[CONF_PEAK_START], data[CONF_PEAK_END]),
        (data[CONF_SECOND_PEAK_START], data[CONF_SECOND_PEAK_END]),
    )
    return PeakHours(
        timezone=hass.config.time_zone,
        peak_price=data[CONF_PEAK_PRICE],
        off_peak_price=data[CONF_OFF_PEAK_PRICE],
        peaks=tuple(peak for peak in peaks if all(peak)),
        weekends_off_peak=data[CONF_WEEKENDS_OFF_PEAK],
    )


def fee_periods(data: Mapping[str, Any]) -> tuple[RatePeriod, ...]:
    """Return the periods with a fee of their own. What one leaves out does not narrow it."""
    return tuple(
        RatePeriod(
            period[CONF_FEE],
            time.fromisoformat(period.get("start") or "00:00"),
            time.fromisoformat(period.get("end") or "00:00"),
            [WEEKDAYS.index(day) for day in period.get("weekdays") or WEEKDAYS],
            [int(month) for month in period.get("months") or range(1, 13)],
            period.get("not_on_holidays", False),
        )
        for period in data.get(CONF_FEE_PERIODS) or ()
    )


async def async_read_surcharges(hass: HomeAssistant, data: Mapping[str, Any]) -> Surcharges:
    """Return VAT and fees, with the holidays around today. Without them, every day is ordinary."""
    periods = fee_periods(data)
    holidays: set[date] = set()
    if data.get(CONF_HOLIDAYS) and any(period.not_on_holidays for period in periods):
        try:
            holidays = await async_read_holidays(hass, data[CONF_HOLIDAYS])
        except InputError as error:
            LOGGER.debug("Fees are taken as on ordinary days: %s", error)
    fees = ClockRates(data.get(CONF_FEE) or 0.0, periods, hass.config.time_zone, holidays)
    return Surcharges(data.get(CONF_VAT) or 0.0, fees, data.get(CONF_FEES_INCLUDE_VAT, True))


async def async_read_holidays(hass: HomeAssistant, entity_id: str) -> set[date]:
    """Return the days on which a calendar has an all-day event, or Workday has no work."""
    days = [dt_util.now().date() + timedelta(ahead) for ahead in PRICED_DAYS]

    async def ask(domain: str, action: str, **data: Any) -> Mapping[str, Any]:
        response = await async_call_for_response(hass, domain, action, entity_id=entity_id, **data)
        if not isinstance(answer := response.get(entity_id), Mapping):
            raise InputError(f"{entity_id} did not answer")
        return answer

    if split_entity_id(entity_id)[0] != Platform.CALENDAR:
        answers = {day: await ask(_WORKDAY, "check_date", check_date=day) for day in days}
        return {day for day, answer in answers.items() if not answer.get("workday")}
    start = dt_util.start_of_local_day(days[0])
    answer = await ask(
        "calendar", "get_events", start_date_time=start, duration={"days": len(days)}
    )
    # An all-day event has dates, of which the last is not part of it. Others have times too.
    spans = [(each["start"], each["end"]) for each in answer["events"] if "T" not in each["start"]]
    marked = {day for day in days if any(first <= day.isoformat() < end for first, end in spans)}
    registered = er.async_get(hass).async_get(entity_id)
    marks_working_days = registered is not None and registered.platform == _WORKDAY
    return set(days) - marked if marks_working_days else marked
