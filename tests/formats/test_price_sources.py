import json
from datetime import date, datetime, timedelta
from math import inf, nan
from zoneinfo import ZoneInfo

import pytest

from heatshift.errors import InputError
from heatshift.formats.grid.price_sources import (
    has_prices,
    prices_from_attributes,
    prices_from_entries,
)
from tests.formats.samples import assert_same, slot

OSLO = ZoneInfo("Europe/Oslo")
START = datetime(2026, 1, 20, tzinfo=OSLO)
FIRST = slot("2026-01-19T23:00Z")
EXPECTED = [0.2, 0.2, -0.1, -0.1, nan]


def items(start, end, price, scale=1, spell=lambda time: time, late=0):
    entries = []
    for index, value in enumerate((0.2, -0.1)):
        begins = START + timedelta(minutes=30 * index)
        entry = {start: spell(begins + timedelta(seconds=late)), price: value * scale}
        entries.append(entry | ({end: spell(begins + timedelta(minutes=30))} if end else {}))
    return entries


def nordpool(scale, **attributes):
    unpublished = {"start": START + timedelta(hours=1), "end": None, "value": None}
    today = items("start", "end", "value", scale)
    return {"raw_today": today, "raw_tomorrow": [unpublished], "currency": "NOK", **attributes}


AMBER = items("start_time", "end_time", "per_kwh", spell=datetime.isoformat, late=1)
ENTITIES = {
    "nord pool": (nordpool(1, unit="kWh"), "NOK"),
    "nord pool per MWh": (nordpool(1000, unit="MWh"), "NOK"),
    "nord pool per Wh": (nordpool(0.001, unit_of_measurement="NOK/Wh"), "NOK"),
    "nord pool in cents": (
        nordpool(100, price_in_cents=True, unit_of_measurement="Øre/kWh"),
        "NOK",
    ),
    "octopus": ({"rates": items("start", "end", "value_inc_vat")}, "GBP"),
    "entso-e": (
        {"prices": items("time", None, "price", 1000, str), "unit_of_measurement": "€/MWh"},
        "EUR",
    ),
    "energi data service": (
        {"raw_today": items("hour", None, "price", 100), "raw_tomorrow": None, "use_cent": True},
        None,
    ),
    "epex spot": ({"data": items("start_time", "end_time", "price_per_kwh", spell=str)}, None),
    "amber": ({"forecasts": AMBER, "unit_of_measurement": "$/kWh"}, None),
    "octopus germany": (
        {
            "rates": items("start", "end", "value_inc_vat", spell=str),
            "unit_of_measurement": "€/kWh",
        },
        "EUR",
    ),
    "frank energie": (
        {"prices": items("from", "till", "price"), "unit_of_measurement": "€/kWh"},
        "EUR",
    ),
    "ge-spot in a subunit": (
        {
            "today_interval_prices": items("time", None, "value", 100),
            "tomorrow_interval_prices": [],
            "unit_of_measurement": "fillér/kWh",
            "use_subunit": True,
            "currency": "HUF",
        },
        "HUF",
    ),
    "czech spot prices": (
        {item["at"]: item["is"] for item in items("at", None, "is", 1000, datetime.isoformat)}
        | {"unit_of_measurement": "Kč/MWh", "friendly_name": "Current Spot Electricity Price"},
        "CZK",
    ),
    "a template": (
        {"prices": items("start", "end", "price", 100, str), "unit_of_measurement": "Rp./kWh"},
        "CHF",
    ),
    "a template left as JSON": (
        {"today": json.dumps(items("startsAt", None, "total", spell=str)), "tomorrow": "[]"},
        None,
    ),
}


@pytest.mark.parametrize(("attributes", "currency"), ENTITIES.values(), ids=ENTITIES)
def test_entities(attributes, currency):
    prices = prices_from_attributes(attributes)
    assert has_prices(attributes)
    assert_same(prices.over_or_nan(FIRST, 5), EXPECTED)
    assert prices.currency == currency


def test_entities_join_and_the_first_counts():
    dearer = {"forecasts": [AMBER[0] | {"per_kwh": 9}, AMBER[1]]}
    assert_same(prices_from_attributes(AMBER[0], dearer, {}).over_or_nan(FIRST, 5), EXPECTED)


def test_an_action_s_entries_are_in_the_unit_given():
    prices = prices_from_entries(items("start", "end", "price", 1000, str), "Nord Pool", "SEK/MWh")
    assert_same(prices.over_or_nan(FIRST, 5), EXPECTED)
    assert prices.currency == "SEK"


def test_gas_is_not_taken_for_electricity():
    assert not has_prices({"prices": items("from", "till", "price"), "unit_of_measurement": "€/m³"})


def test_pvpc_has_an_attribute_for_each_hour_and_two_for_the_doubled_one():
    hours = {"23h": 1, "next_day_00h": 2, "next_day_01h": 3, "next_day_02h": 4}
    hours |= {"next_day_02h_d": 5, "next_day_03h": 6, "position": 9}
    attributes = {f"price_{hour}": price for hour, price in hours.items()}
    prices = prices_from_attributes(attributes, timezone="Europe/Madrid", today=date(2026, 10, 24))
    assert_same(prices.over_or_nan(slot("2026-10-24T21:00Z"), 28)[::4], [1, 2, 3, 4, 5, 6, nan])


def test_bare_lists_count_only_if_they_fill_their_day():
    def read(tomorrow):
        lists = {"today": list(range(96)), "tomorrow": list(range(tomorrow))}
        prices = prices_from_attributes(lists, timezone="Europe/Oslo", today=date(2026, 3, 28))
        return prices.over_or_nan(slot("2026-03-27T23:00Z"), 96 + 92)

    assert_same(read(23), [*range(96), *(hour for hour in range(23) for _ in range(4))])
    assert_same(read(24), [*range(96), *[nan] * 92])


def test_lengths_come_from_timestamps_when_the_interval_changes():
    rows = [{"hour": START + timedelta(minutes=m), "price": m} for m in (0, 60, 120, 135, 150)]
    prices = prices_from_attributes({"raw_today": rows[:2], "raw_tomorrow": rows[2:]})
    assert_same(prices.over_or_nan(FIRST, 12), [0] * 4 + [60] * 4 + [120, 135, 150, nan])


@pytest.mark.parametrize("zone", [OSLO, None])
def test_the_doubled_hour_keeps_both_prices(zone):
    hours = ((1, 0), (2, 0), (2, 1), (3, 0))
    times = [datetime(2026, 10, 25, hour, fold=fold, tzinfo=zone) for hour, fold in hours]
    rows = [{"hour": time, "price": index} for index, time in enumerate(times)]
    prices = prices_from_attributes({"raw_today": rows}, timezone="Europe/Oslo")
    assert_same(prices.over(slot("2026-10-24T23:00Z"), 16)[::4], [0, 1, 2, 3])


@pytest.mark.parametrize(
    "entries",
    [None, "text", [], [3], [{"start": "soon", "value": 1}], [{"start": START, "value": inf}]],
)
def test_no_usable_price_is_an_error(entries):
    assert not has_prices({"raw_today": entries})
    with pytest.raises(InputError, match="gives no prices"):
        prices_from_attributes({"raw_today": entries})
