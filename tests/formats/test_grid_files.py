from datetime import UTC, date, datetime, timedelta
from math import nan
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from heatshift.errors import InputError
from heatshift.formats.comfort_file import read_comfort
from heatshift.formats.demand import read_demand
from heatshift.formats.grid.series import Series
from heatshift.formats.prices import read_prices
from heatshift.formats.weather import read_weather
from tests.formats.samples import assert_same, lines, slot

MIDNIGHT = slot("2025-01-20T00:00Z")


def timed(header, *rows):
    return lines(header, *(f"2025-01-20 {row}" for row in rows))


@settings(derandomize=True, max_examples=50, deadline=None)
@given(st.lists(st.tuples(st.integers(1, 70), st.integers(-9, 9), st.booleans()), max_size=8))
def test_slot_means_match_a_minute_by_minute_count(intervals):
    minutes, values, kept = np.array([(20, 1, True), *intervals]).T
    end, kept = np.cumsum(minutes) * 60.0, kept > 0
    series = Series((end - minutes * 60)[kept], end[kept], values[kept] * 1.0, "test")
    by_minute = np.full(45 * 15, nan)
    by_minute[15 : 15 + minutes.sum()] = np.repeat(np.where(kept, values, nan), minutes)
    assert_same(series.over_or_nan(-1, 45), by_minute.reshape(-1, 15).mean(axis=1))


def test_prices_at_mixed_intervals(write):
    rows = ("00:00,0.2", "01:00,-0.1", "01:30,0.3", "01:35,0.6", "01:40,0", "01:45,0.5", "02:00,1")
    prices = read_prices(write(timed("time,price", *rows)))
    assert_same(prices.over(MIDNIGHT, 9), [0.2] * 4 + [-0.1, -0.1, 0.3, 0.5, 1])
    assert (prices.first_slot, prices.end_slot) == (MIDNIGHT, MIDNIGHT + 9)


def test_a_tariff_of_long_periods_has_no_holes(write):
    prices = read_prices(write(timed("time,price", "00:00,1", "07:00,2", "16:00,3", "19:00,")))
    assert_same(prices.over(MIDNIGHT, 76), [1] * 28 + [2] * 36 + [3] * 12)


def test_missing_hours_are_a_hole(write):
    prices = read_prices(write(timed("time,price", "00:00,1", "01:00,1", "04:00,1", "05:00,1")))
    with pytest.raises(InputError, match="from 2025-01-20 02:00 to 2025-01-20 04:00 UTC"):
        prices.over(MIDNIGHT, 24)


def test_one_missing_half_hour_is_reported(write):
    prices = read_prices(write(timed("time,price", "00:00,1", "00:30,1", "01:30,1", "02:00,1")))
    assert "line 3 was held for 60 minutes" in prices.notes[0]


def test_agile_is_in_pence_and_newest_first(write):
    text = lines(
        "value_exc_vat,value_inc_vat,valid_from,valid_to",
        "-2,-2.1,2025-01-20T01:00Z,2025-01-20T01:29:59Z",
        "20,21,2025-01-20T00:00Z,2025-01-20T00:30Z",
        "20,21,2025-01-20T01:30Z,",
    )
    prices = read_prices(write(text))
    assert_same(prices.over_or_nan(MIDNIGHT, 7), [0.21, 0.21, nan, nan, -0.021, -0.021, 0.21])
    assert prices.currency == "GBP"


@pytest.mark.parametrize(
    ("heading", "value"), [("Price (p/kWh)", 25), ("price [EUR/MWh]", 250), ("price", "£0.25")]
)
def test_price_units(write, heading, value):
    assert_same(read_prices(write(timed(f"time,{heading}", f"00:00,{value}"))).values, [0.25])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (timed("time,price", "00:00,1", "00:00,2"), "line 3: '2'.*contradicts line 2"),
        (timed("time,price,end", "02:00,1,2025-01-20 01:00"), "ends before it starts"),
        (timed("time,price,end", "00:00,1,2025-01-21", "01:00,2,"), "line 3: .*overlaps line 2"),
        (timed("time,cost", "00:00,1"), "no price or value_inc_vat column"),
    ],
)
def test_bad_prices(write, text, message):
    with pytest.raises(InputError, match=message):
        read_prices(write(text))


def neso(*days):
    rows = [f"{day},{period + 1}" for day, periods in days for period in range(periods)]
    numbered = (f'{row},"{20_000 + i:,}"' for i, row in enumerate(rows))
    return lines("SETTLEMENT_DATE,SETTLEMENT_PERIOD,ND", *numbered)


@pytest.mark.parametrize(
    ("day", "days"),
    [
        (date(2026, 3, 29), [("29-MAR-2026", 46), ("2026-03-30", 48)]),
        (date(2026, 10, 25), [("25-Oct-26", 50)]),
    ],
)
def test_neso_clock_change_days(write, day, days):
    demand = read_demand(write(neso(*days)))
    assert_same(demand.day(day), np.repeat(20_000 + np.arange(48), 2))
    assert demand.first_date == day


def test_a_period_past_the_end_of_its_day_is_refused(write):
    with pytest.raises(InputError, match=r"line 48: '47'.*46 half hours"):
        read_demand(write(neso(("2026-03-29", 48))))


def entsoe(day, hours):
    """Hourly rows by the clock; None is the blank row of a skipped hour."""
    rows, load = [], iter(range(40_000, 41_000))
    for hour, exists in hours:
        start = datetime(*day, tzinfo=UTC) + timedelta(hours=hour)
        period = f"{start:%d.%m.%Y %H:%M} - {start + timedelta(hours=1):%d.%m.%Y %H:%M}"
        rows.append(f'"{period}","1","{next(load)}"' if exists else f'"{period}","",""')
    header = '"Time (CET/CEST)","Day-ahead Total Load Forecast [MW]","Actual Total Load [MW]"'
    return lines(header, *rows)


@pytest.mark.parametrize(
    ("day", "hours"),
    [
        ((2026, 3, 29), [(hour, hour != 2) for hour in range(25)]),
        ((2026, 10, 25), [(hour, True) for hour in sorted([2, *range(24)])]),
    ],
)
def test_entsoe_clock_change_days(write, day, hours):
    demand = read_demand(write(entsoe(day, hours)), timezone="Asia/Tokyo")
    assert_same(demand.day(date(*day)), np.repeat(40_000 + np.arange(24), 4))


def test_entsoe_falls_back_on_the_forecast(write):
    demand = read_demand(write(entsoe((2026, 1, 2), [(0, 1), (1, 1)]).replace("40001", "-")))
    assert_same(demand.values, [40_000, 1])
    assert "forecast" in demand.notes[0]


@pytest.mark.parametrize("day", [date(2026, 7, 1), date(2026, 10, 25)])
def test_plain_demand_starts_at_the_midnight_of_its_own_offsets(write, day):
    zone = ZoneInfo("Europe/Berlin")
    midnight = datetime(day.year, day.month, day.day, tzinfo=zone).astimezone(UTC)
    times = {hour: (midnight + timedelta(hours=hour)).astimezone(zone) for hour in range(-3, 30)}
    rows = (f"{time.isoformat()},{hour}" for hour, time in times.items())
    demand = read_demand(write(lines("time,net_demand_mw", *rows)))
    assert_same(demand.day(day), np.repeat(np.arange(24), 4))


def test_weather_is_joined_over_short_gaps_only(write):
    rows = (
        "00:00,0",
        "01:00,8",
        "02:00,-127",
        "03:00,8",
        "04:00,8",
        "05:00,8",
        "13:00,2",
        "14:00,2",
    )
    weather = read_weather(write(timed("time,outdoor_c", *rows)))
    assert_same(weather.over(MIDNIGHT, 20), [1, 3, 5, 7] + [8] * 16)
    assert_same(weather.over(MIDNIGHT + 52, 8), [2] * 8)
    assert weather.sunshine_over(MIDNIGHT, 4) is None
    with pytest.raises(InputError, match="from 2025-01-20 05:00 to 2025-01-20 13:00"):
        weather.over(MIDNIGHT, 56)


def test_weather_that_ignores_clock_changes_stays_on_winter_time(write):
    rows = (f"2026-03-29 0{hour}:00,{hour}" for hour in range(5))
    weather = read_weather(write(lines("time,outdoor_c", *rows)), "Europe/Berlin")
    assert_same(weather.time, slot("2026-03-28T23:00Z") * 900 + 3600 * np.arange(5))
    assert "UTC+01:00 all year" in weather.notes[0]


def test_open_meteo_gives_its_offset_unit_and_sunshine(write):
    title = lines("latitude,longitude,elevation,utc_offset_seconds,timezone", "1,2,3,3600,CET", "")
    header = "time,temperature_2m (°F),shortwave_radiation (W/m²)"
    weather = read_weather(write(title + timed(header, "12:00,41,80", "13:00,41,160")))
    eleven_utc = MIDNIGHT + 44
    assert_same(weather.over(eleven_utc, 2), [5, 5])
    assert_same(weather.sunshine_over(eleven_utc, 3), [130, 150, 160])


DAILY = lines(
    "time,lower_c,upper_c,occupied,target_c",
    "06:30,19,22,yes,21",
    "09:00,14,23,no,",
    "22:30,17,21,,",
)


@pytest.mark.parametrize(("day", "waking"), [("2026-03-28", 25), ("2026-03-29", 21)])
def test_daily_comfort_is_warm_at_local_time(write, day, waking):
    comfort = read_comfort(write(DAILY), "Europe/London").over(slot(f"{day}T00:00Z"), 40)
    after = 30 - waking
    assert_same(comfort.lower_c, [17] * waking + [19] * 10 + [14] * after)
    assert_same(comfort.reference_c, [19] * waking + [21] * 10 + [18.5] * after)
    assert comfort.occupied.tolist() == [True] * (waking + 10) + [False] * after


def test_dated_comfort_holds_from_each_row(write):
    periods = read_comfort(write(timed("time,lower_f,upper_f", "00:00,59,77", "00:30,68,77")))
    assert_same(periods.over(MIDNIGHT, 3).lower_c, [15, 20, 20])
    with pytest.raises(InputError, match="no bounds as early as"):
        periods.over(MIDNIGHT - 4, 8)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("19,22", "22,19", "line 2: .*not below its upper bound"),
        ("19,22", ",22", "needs both bounds"),
        ("yes,21", "yes,25", "outside its bounds"),
        ("yes", "2", "not yes or no"),
        ("09:00", "06:30", "contradicts line 2"),
        ("09:00", "25:00", "line 3: .*time of day"),
        ("14,23", "58,73", "lower_f"),
    ],
)
def test_bad_comfort(write, old, new, message):
    with pytest.raises(InputError, match=message):
        read_comfort(write(DAILY.replace(old, new)))
