"""Prices in the shapes that other integrations' sources build, and what a bill adds to them."""

from datetime import date, timedelta
from math import nan

import pytest
from homeassistant.components.calendar import CalendarEntity, CalendarEvent
from homeassistant.core import SupportsResponse, callback
from homeassistant.exceptions import ServiceValidationError
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers import entity_registry as er
from homeassistant.setup import async_setup_component
from homeassistant.util import dt as dt_util
from pytest_homeassistant_custom_component.common import MockConfigEntry, MockEntityPlatform

from custom_components.heatshift.adapters.tariff import async_read_prices, price_entities_to_watch
from custom_components.heatshift.adapters.tariff_queries import async_price_queries
from custom_components.heatshift.core.errors import InputError
from custom_components.heatshift.core.slots import slot_at
from tests.integration.house import EVENING_PEAK, at

HOUR = timedelta(hours=1)
TWO_HOURS = ((at(0), 0.2), (at(1), -0.05))
TWO_HOURS_BY_SLOT = [0.2] * 4 + [-0.05] * 4
FLAT = {"price_source": "flat", "flat_price": 0.8}
WORKING_DAYS = {
    "fee": 0.29,
    "start": "06:00:00",
    "end": "22:00:00",
    "weekdays": ["mon", "tue", "wed", "thu", "fri"],
    "not_on_holidays": True,
}
ELVIA = {"vat_percent": 25, "fee": 0.17, "fee_periods": [WORKING_DAYS]}


def tariff(*entity_ids):
    return {"price_source": "tariff", "price_entities": list(entity_ids)}


def listed(item):
    return [item(start, price) for start, price in TWO_HOURS]


async def prices_ahead(house, slots):
    return [slot["price"] for slot in (await house.ask("get_plan"))["slots"][:slots]]


async def read(hass, data, *moments):
    prices = await async_read_prices(hass, data)
    return pytest.approx([prices.over_or_nan(slot_at(m), 1)[0] for m in moments], nan_ok=True)


async def queries(hass, data):
    return [(query.key, query.field) for query in await async_price_queries(hass, data)]


def answer(hass, domain, action, respond):
    hass.services.async_register(domain, action, callback(respond), None, SupportsResponse.ONLY)


def register(hass, domain, unique_id, device="id", name=None, unit="SEK/kWh", options=None):
    if not (entry := hass.config_entries.async_get_entry(domain)):
        entry = MockConfigEntry(domain=domain, entry_id=domain, options=options)
        entry.add_to_hass(hass)
    device = dr.async_get(hass).async_get_or_create(
        config_entry_id=domain, identifiers={(domain, device)}, name=name
    )
    entity = er.async_get(hass).async_get_or_create(
        "sensor",
        domain,
        unique_id,
        config_entry=entry,
        device_id=device.id,
        unit_of_measurement=unit,
    )
    return entity.entity_id


SOURCES = {
    "custom Nord Pool": [
        {
            "raw_today": listed(lambda s, p: {"start": s, "end": s + HOUR, "value": p * 100}),
            "raw_tomorrow": [{"start": at(2), "end": at(3), "value": None}],
            "price_in_cents": True,
        }
    ],
    "Octopus Energy": [
        {"rates": [rate]}
        for rate in listed(lambda s, p: {"start": s, "end": s + HOUR, "value_inc_vat": p})
    ],
    "PVPC": [{"price_00h": 0.2, "price_01h": -0.05, "unit_of_measurement": "€/kWh"}],
}


@pytest.mark.parametrize("source", SOURCES)
async def test_prices_come_from_attributes(hass, house, source):
    entities = {f"sensor.price_{n}": attributes for n, attributes in enumerate(SOURCES[source])}
    for entity_id, attributes in entities.items():
        hass.states.async_set(entity_id, "0", attributes)
    await house.install(tariff(*entities), trusted=False)
    assert await prices_ahead(house, 9) == [*TWO_HOURS_BY_SLOT, None]


async def test_hours_with_no_date_belong_to_the_day_they_were_written(hass, house):
    hass.states.async_set("sensor.pvpc", "0", {"price_00h": 0.2, "price_next_day_01h": 0.3})
    house.freezer.move_to(at(24))
    assert await read(hass, tariff("sensor.pvpc"), at(24), at(25)) == [nan, 0.3]


@pytest.mark.parametrize("chosen", ["forecasts", "current"])
async def test_amber_s_interval_under_way_comes_from_its_price_sensor(hass, house, chosen):
    def interval(minute, price):
        start, end = at(0, minute) + timedelta(seconds=1), at(0, minute + 5)
        return {"start_time": start.isoformat(), "end_time": end.isoformat(), "per_kwh": price}

    house.freezer.move_to(at(0, 11))
    kinds = ("forecasts", "current")
    sensors = {kind: register(hass, "amberelectric", f"site-{kind}-general") for kind in kinds}
    forecasts = [interval(minute, 0.2) for minute in range(15, 30, 5)]
    hass.states.async_set(sensors["forecasts"], "0.2", {"forecasts": forecasts})
    hass.states.async_set(sensors["current"], "15", interval(10, 15))
    assert await read(hass, tariff(sensors[chosen]), at(0), at(0, 15)) == [15, 0.2]
    assert set(price_entities_to_watch(hass, [sensors[chosen]])) == set(sensors.values())
    assert await queries(hass, tariff(sensors[chosen])) == []


async def test_nord_pool_is_asked_for_its_area_and_only_when_prices_run_low(hass, house):
    asked = []

    def respond(call):
        asked.append((call.data["config_entry"], date.fromisoformat(call.data["date"]).day))
        if asked[-1][1] != 12:
            raise ServiceValidationError("not published yet")
        hours = [{"start": str(at(hour)), "end": str(at(hour + 1))} for hour in range(-1, 23)]
        return {
            area: [hour | {"price": price} for hour in hours]
            for area, price in (("SE3", 900), ("SE4", 1200))
        }

    answer(hass, "nordpool", "get_prices_for_date", respond)
    await house.install(tariff(register(hass, "nordpool", "price", "SE4")), trusted=False)
    await house.run(hours=2, every=30)
    assert asked == [("nordpool", 12), ("nordpool", 13)]
    assert house.state("sensor.home_price") == "1.2"
    assert house.attribute("unit_of_measurement", "sensor.home_price") == "SEK/kWh"
    await house.run(at(12), every=300)
    assert len(asked) > 2


def tibber(hass, *nicknames):
    """The first home has the usual prices, and the others are dearer."""

    def respond(call):
        assert (call.data["start"], call.data["end"]) == (at(0).isoformat(), at(48).isoformat())
        return {
            "prices": {
                name: listed(lambda s, p, n=n: {"start_time": s.isoformat(), "price": p + n})
                for n, name in enumerate(nicknames)
            }
        }

    answer(hass, "tibber", "get_prices", respond)
    register(hass, "tibber", "other", "other", "Cabin")


@pytest.mark.parametrize(
    ("nicknames", "device_name", "state", "nickname"),
    [
        (("Flat", "Cabin"), "Flat", "unavailable", None),
        (("Flat", "Cabin"), "Tibber Pulse Flat", "unavailable", None),
        (("Flat", "Cabin"), "Its old name", "unknown", "Flat"),
        (("Flat", "Cabin"), "Its old name", "0.2", None),
        ((None, "Cabin"), "Tibber Pulse Storgata 1", "unavailable", None),
        (("", "Cabin"), "Storgata 1", "0.2", ""),
    ],
)
async def test_tibber_s_home_is_found(hass, house, nicknames, device_name, state, nickname):
    tibber(hass, *nicknames)
    price_sensor = register(hass, "tibber", "id", name=device_name)
    hass.states.async_set(price_sensor, state, {"app_nickname": nickname})
    pulse = register(hass, "tibber", "id_rt_power", name=device_name, unit="W")
    prices = await async_read_prices(hass, tariff(pulse))
    assert (prices.values.tolist(), prices.currency) == (TWO_HOURS_BY_SLOT, "SEK")


async def test_tibber_homes_that_share_no_nickname_are_not_confused(hass, house):
    tibber(hass, None, None)
    price_sensor = register(hass, "tibber", "id", name="Storgata 1")
    hass.states.async_set(price_sensor, "0.2")
    with pytest.raises(InputError, match="give this one a nickname"):
        await async_read_prices(hass, tariff(price_sensor))


@pytest.mark.parametrize(
    ("domain", "action", "key", "options", "choices"),
    [
        ("easyenergy", "get_energy_usage_prices", "current_hour_price", {}, {}),
        ("energyzero", "get_energy_prices", "current_hour_price", {}, {}),
        (
            "energyzero",
            "get_energy_prices",
            "all_in_current_price",
            {"electricity_price_interval": "quarter_hourly"},
            {"price_type": "all_in", "interval": "quarter"},
        ),
    ],
)
async def test_dutch_actions_are_asked_for_what_the_sensor_shows(
    hass, house, domain, action, key, options, choices
):
    def respond(call):
        if call.data["start"] != "2026-01-12":
            raise ServiceValidationError("no data")
        day = {"start": "2026-01-12", "end": "2026-01-12"}
        assert call.data == {"config_entry": domain, "incl_vat": True, **day, **choices}
        return {"prices": listed(lambda start, price: {"timestamp": str(start), "price": price})}

    answer(hass, domain, action, respond)
    sensor = register(hass, domain, f"entry_today_energy_{key}", options=options)
    prices = await async_read_prices(hass, tariff(sensor))
    assert (prices.values.tolist(), prices.currency) == (TWO_HOURS_BY_SLOT, "EUR")


async def test_vat_and_fees_are_added_to_every_source(hass, house):
    hours = [{"hour": at(hour), "price": 0.4} for hour in range(24)]
    hass.states.async_set("sensor.spot", "0.4", {"raw_today": hours})
    moments = at(5, 45), at(6), at(17), at(22)
    assert await read(hass, FLAT | ELVIA, *moments) == [1.17, 1.29, 1.29, 1.17]
    assert await read(hass, tariff("sensor.spot") | ELVIA, *moments) == [0.67, 0.79, 0.79, 0.67]
    assert await read(hass, EVENING_PEAK | ELVIA, *moments) == [0.3575, 0.4775, 0.79, 0.3575]
    in_summer = {"fee_periods": [{"fee": 1, "months": ["6", "7"]}, {"fee": 2, "months": [1]}]}
    assert await read(hass, FLAT | in_summer, at(0), at(0, day=3)) == [2.8, 2.8]


@pytest.mark.parametrize("entity_id", ["calendar.norway", "binary_sensor.workday"])
async def test_a_holiday_has_the_night_s_fee(hass, house, entity_id):
    data = FLAT | ELVIA | {"holiday_entity": entity_id}
    hass.config.currency = "NOK"
    noons = at(12), at(12, day=1), at(12, day=2)
    assert await queries(hass, data) == [("holidays_unknown", "holiday_entity")]
    assert await read(hass, data, *noons) == [1.29, 1.29, 1.29]

    events = [
        {"start": "2026-01-13", "end": "2026-01-14", "summary": "Holiday"},
        {"start": "2026-01-13T23:00:00Z", "end": "2026-01-15T01:00:00Z", "summary": "A visit"},
    ]
    answer(hass, "calendar", "get_events", lambda call: {entity_id: {"events": events}})
    answer(
        hass,
        "workday",
        "check_date",
        lambda call: {entity_id: {"workday": call.data["check_date"] != date(2026, 1, 13)}},
    )
    assert await queries(hass, data) == []
    assert await read(hass, data, *noons) == [1.29, 1.17, 1.29]


class WorkingDays(CalendarEntity):
    """As Workday's own: an event on each working day, found by the dates of the range."""

    _attr_name = _attr_unique_id = "Workday"
    event = None

    def __init__(self, days):
        self.events = [CalendarEvent(day, day, "Workday") for day in days]

    async def async_get_events(self, hass, start_date, end_date):
        return [each for each in self.events if start_date.date() <= each.start <= end_date.date()]


@pytest.mark.parametrize("sunday", [date(2026, 1, 18), date(2026, 3, 29), date(2026, 10, 25)])
async def test_workdays_calendar_marks_working_days_even_as_the_clocks_change(hass, house, sunday):
    friday, monday, tuesday = (sunday + timedelta(days) for days in (-2, 1, 2))
    assert await async_setup_component(hass, "calendar", {})
    platform = MockEntityPlatform(hass, domain="calendar", platform_name="workday")
    await platform.async_add_entities([WorkingDays([friday, tuesday])])
    house.start_at(dt_util.start_of_local_day(sunday) - HOUR, 20)

    data = FLAT | ELVIA | {"holiday_entity": "calendar.workday"}
    for day, by_day in ((friday, 1.29), (monday, 1.17), (tuesday, 1.29)):
        moments = (dt_util.start_of_local_day(day) + hour * HOUR for hour in (5, 6, 21, 22))
        assert await read(hass, data, *moments) == [1.17, by_day, by_day, 1.17]


@pytest.mark.parametrize(
    ("first_hour", "price", "unit", "expected"),
    [
        (0, 0.28, "GBP/kWh", None),
        (0, 3.1, "NOK/kWh", None),
        (0, 28, "p/kWh", None),
        (-9 * 24, 0.28, "GBP/kWh", "prices_stale"),
        (24, 0.28, "GBP/kWh", "prices_not_current"),
        (0, 28, "GBP/kWh", "price_too_high"),
        (0, 85, None, "price_too_high"),
        (0, 0.28, "p/kWh", "price_too_low"),
        (0, None, None, "no_prices"),
    ],
)
async def test_published_prices_are_queried(hass, house, first_hour, price, unit, expected):
    rates = [{"start": at(first_hour + hour), "price": price} for hour in range(24)]
    hass.states.async_set("sensor.spot", "0", {"prices": rates, "unit_of_measurement": unit})
    found = await queries(hass, tariff("sensor.spot"))
    assert found == ([(expected, "price_entities")] if expected else [])


@pytest.mark.parametrize(
    ("currency", "data", "expected"),
    [
        ("GBP", EVENING_PEAK | {"off_peak_price": 0}, []),
        ("GBP", EVENING_PEAK | {"off_peak_price": 7}, [("price_too_high", "off_peak_price")]),
        ("JPY", FLAT | {"flat_price": 31}, []),
        ("XXX", FLAT | {"flat_price": 9000}, []),
        ("EUR", FLAT | {"flat_price": 0}, [("price_too_low", "flat_price")]),
        ("NOK", FLAT | {"fee": 17}, [("price_too_high", "fee")]),
        ("NOK", FLAT | {"fee_periods": [{"fee": 29}]}, [("price_too_high", "fee_periods")]),
        ("NOK", FLAT | {"vat_percent": 0.25}, [("vat_as_fraction", "vat_percent")]),
        ("NOK", FLAT | ELVIA, [("holidays_unknown", "holiday_entity")]),
    ],
)
async def test_typed_prices_are_queried(hass, house, currency, data, expected):
    hass.config.currency = currency
    assert await queries(hass, data) == expected


async def test_pence_typed_for_pounds_get_the_likely_figure(hass, house):
    (query,) = await async_price_queries(hass, FLAT | {"flat_price": 28.2})
    assert query.placeholders == {"price": "28.2", "currency": "GBP", "suggestion": "0.282"}
    assert query.can_confirm


async def test_stale_prices_are_no_prices_for_a_running_home(hass, house):
    hass.states.async_set("sensor.spot", "0", {"prices": [{"start": at(0, day=-9), "price": 0.2}]})
    with pytest.raises(InputError, match="no prices for the days around today"):
        await async_read_prices(hass, tariff("sensor.spot"))


async def test_a_running_home_follows_a_spike_in_amber_s_price(hass, house):
    def interval(hour, price):
        return {"start_time": at(hour).isoformat(), "end_time": at(hour + 1), "per_kwh": price}

    forecast, current = "sensor.home_general_forecast", "sensor.home_general_price"
    hass.states.async_set(forecast, "0.2", {"forecasts": [interval(1, 0.2)]})
    hass.states.async_set(current, "0.2", interval(0, 0.2))
    await house.install(tariff(forecast), trusted=False)
    hass.states.async_set(current, "15", interval(0, 15))
    await hass.async_block_till_done()
    assert await prices_ahead(house, 8) == [15] * 4 + [0.2] * 4


async def test_a_running_home_pays_vat_and_fees_once(hass, house):
    await house.install(FLAT | ELVIA, trusted=False)
    assert await prices_ahead(house, 25) == pytest.approx([1.17] * 24 + [1.29])
