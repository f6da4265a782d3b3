from datetime import date, time
from math import nan

import numpy as np
import pytest

from heatshift.formats.grid.price_units import PriceUnit
from heatshift.formats.grid.surcharges import ClockRates, RatePeriod, Surcharges
from tests.formats.samples import assert_same, slot

WORKING_DAYS = RatePeriod(0.29, time(6), time(22), range(5), not_on_holidays=True)
ELVIA = ClockRates(0.17, (WORKING_DAYS,), "Europe/Oslo", {date(2026, 5, 14)})


@pytest.mark.parametrize(
    ("midnight", "dear_hours"),
    [
        ("2026-01-12T00:00+01:00", range(6, 22)),
        ("2026-05-13T00:00+02:00", range(6, 22)),
        ("2026-05-14T00:00+02:00", ()),
        ("2026-01-17T00:00+01:00", ()),
    ],
    ids=["winter", "summer time", "a holiday", "a Saturday"],
)
def test_elvia_is_dearer_by_day_on_working_days(midnight, dear_hours):
    hourly = [0.29 if hour in dear_hours else 0.17 for hour in range(24)]
    assert ELVIA.over(slot(midnight), 96).tolist() == np.repeat(hourly, 4).tolist()


def test_the_first_period_counts_and_may_cross_midnight_or_split_a_slot():
    winter_night = RatePeriod(3, time(23, 50), time(0, 15), months=(12, 1))
    rates = ClockRates(9, (winter_night, RatePeriod(0, weekdays=[5, 6])))
    assert_same(rates.over(slot("2026-01-30T23:30Z"), 4), [9, 5, 3, 0])
    assert_same(rates.over(slot("2026-01-31T23:30Z"), 4), [0, 2, 0, 0])


@pytest.mark.parametrize(("fees_include_vat", "fee"), [(True, 0.17), (False, 0.2125)])
def test_vat_is_on_the_price_and_on_fees_that_lack_it(fees_include_vat, fee):
    surcharges = Surcharges(25, ELVIA, fees_include_vat)
    whole = surcharges.added_to(slot("2026-01-12T00:00Z"), np.array([0.8, -0.4, nan]))
    assert_same(whole, [1 + fee, -0.5 + fee, nan])


@pytest.mark.parametrize(
    ("text", "divisor", "currency"),
    [
        ("Price (EUR/MWhe)", 1000, "EUR"),
        ("SpotPriceDKK", 1, "DKK"),
        ("pricePerMWh", 1000, None),
        ("price_per_kwh", 1, None),
        ("ELECTRICITY PRICE GR (EUR/MWH)", 1000, "EUR"),
        ("Price (GR) (P/K Wh) ($)", 100, "GBP"),
        ("SPOTPRICEEUR", 1, "EUR"),
        ("Pris (öre/kWh)", 100, None),
        ("Øre/kWh", 100, None),
        ("Hinta (snt/kWh)", 100, "EUR"),
        ("gr/kWh", 100, "PLN"),
        ("Eurocent/kWh", 100, "EUR"),
        ("c€/kWh", 100, "EUR"),
        ("¢/kWh", 100, None),
        ("Kč/kWh", 1, "CZK"),
        ("$/MWh", 1000, None),
        ("NOK/Wh", 0.001, "NOK"),
        ("THB/kWh", 1, "THB"),
    ],
)
def test_units_of_price(text, divisor, currency):
    unit = PriceUnit.parse(text)
    assert (unit.divisor, unit.currency, unit.unknown_money) == (divisor, currency, None)
