from datetime import datetime, timedelta
from math import inf, nan
from zoneinfo import ZoneInfo

import pytest

from heatshift.errors import InputError
from heatshift.formats.grid.price_sources import (
    has_prices,
    prices_from_attributes,
    prices_from_nordpool,
    prices_from_tibber,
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


def test_actions():
    area = items("start", "end", "price", 1000, datetime.isoformat)
    days = prices_from_nordpool({"NO1": area[:1], "NO2": []}, {"NO1": area[1:]}, area="no1")
    tibber = prices_from_tibber(
        {"prices": {"Cabin": items("start_time", None, "price", spell=str)}}
    )
    for prices in (days, tibber):
        assert_same(prices.over_or_nan(FIRST, 5), EXPECTED)
    with pytest.raises(InputError, match=r"choose the area.*'NO1', 'NO2'"):
        prices_from_nordpool({"NO1": area, "NO2": area})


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
