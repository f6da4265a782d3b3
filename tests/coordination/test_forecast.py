from datetime import UTC, datetime, time, timedelta
from itertools import pairwise
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from heatshift.errors import InputError
from heatshift.formats.demand import read_demand
from heatshift.formats.prices import read_prices
from heatshift.slots import slot_start
from heatshift_aggregator.coordination.forecasts import (
    MARKET_PRICES,
    NET_DEMAND,
    Forecaster,
    ForecastFile,
)
from heatshift_aggregator.coordination.opening_times import trigger
from heatshift_aggregator.coordination.service_settings import Settings
from tests.coordination.helpers import CURVE, SLOT

LONDON = ZoneInfo("Europe/London")


def test_gaps_take_an_earlier_day_and_then_the_mean():
    given = {SLOT: 10.0, SLOT + 1 - 96: 20.0, SLOT + 1 - 192: 60.0}
    forecast = Forecaster(NET_DEMAND, None, given).forecast(SLOT, 3)
    assert forecast.values.tolist() == [10, 20, 30]
    assert forecast.missing.tolist() == [False, True, True]
    assert "0.25 h with no net demand forecast use the same time" in forecast.note
    assert "the mean" in forecast.note


def test_with_no_forecast_at_all_net_demand_is_zero_and_that_is_said():
    forecast = Forecaster(NET_DEMAND, None, {}).forecast(SLOT, 2)
    assert forecast.values.tolist() == [0, 0]
    assert "no net demand forecast" in forecast.note


def test_the_file_is_followed_as_it_changes_and_outlives_being_broken(tmp_path):
    file = tmp_path / "demand.csv"
    net_demand = Forecaster(NET_DEMAND, ForecastFile(file, read_demand), {SLOT + 1: 5.0})
    assert "cannot read" in net_demand.forecast(SLOT, 2).note
    for value in (7, 800):
        rows = [f"{slot_start(SLOT + step).isoformat()},{value}" for step in range(4)]
        file.write_text("\n".join(["time,net_demand_mw", *rows]))
        forecast = net_demand.forecast(SLOT, 2)
        assert (forecast.values.tolist(), forecast.note) == ([value, 5], None)
    file.write_text("time,net_dem")
    forecast = net_demand.forecast(SLOT, 2)
    assert forecast.values.tolist() == [800, 5]
    assert "demand.csv" in forecast.note


@pytest.mark.parametrize("ending", ["", "\n"])
@pytest.mark.parametrize("lost_digits", [1, 3])
def test_a_file_cut_off_in_a_number_is_not_believed(tmp_path, ending, lost_digits):
    def forecast(forecaster):
        result = forecaster.forecast(SLOT, 4)
        return result.values.tolist(), "half written" in (result.note or "")

    file, values = tmp_path / "demand.csv", [30_000, 30_500, 31_000, 30_800]
    rows = [f"{slot_start(SLOT + step).isoformat()},{mw}" for step, mw in enumerate(values)]
    whole = "\n".join(["time,net_demand_mw", *rows, ""])
    following = Forecaster(NET_DEMAND, ForecastFile(file, read_demand), {})
    for text, is_cut in (whole, 0), (whole[: whole.index("31000") + 5 - lost_digits] + ending, 1):
        file.write_text(text)
        assert forecast(following) == (values, is_cut)
    if not ending:
        fresh = Forecaster(NET_DEMAND, ForecastFile(file, read_demand), {})
        assert forecast(fresh) == ([30_000, 30_500, 30_250, 30_250], True)
    file.write_text(whole.replace("30800", "29000"))
    assert forecast(following) == ([*values[:3], 29_000], False)


def test_a_price_cut_off_in_its_decimals_is_not_believed_but_a_real_drop_is(tmp_path):
    file = tmp_path / "prices.csv"
    rows = [f"{slot_start(SLOT + step).isoformat()},0.275\n" for step in range(4)]
    whole = "".join(["time,price\n", *rows])
    prices = Forecaster(MARKET_PRICES, ForecastFile(file, read_prices), {})
    for text, last in (
        (whole, 0.275),
        (whole[: -len(rows[-1]) - 3], 0.275),
        (whole[:-6] + "0.01\n", 0.01),
    ):
        file.write_text(text)
        assert prices.forecast(SLOT, 4).values.tolist() == [0.275] * 3 + [last]


@pytest.mark.parametrize(
    ("first_slot", "values"),
    [(SLOT, [np.nan]), (SLOT, [1e300]), (SLOT, []), (SLOT + 2000, [1]), (SLOT - 2000, [1])],
)
def test_unusable_net_demand_is_refused(first_slot, values):
    with pytest.raises(InputError, match="net demand must"):
        Forecaster(NET_DEMAND, None, {}).merged(first_slot, np.array(values, float), SLOT)


def test_old_net_demand_is_forgotten():
    net_demand = Forecaster(NET_DEMAND, None, {SLOT - 1000: 1.0})
    assert net_demand.merged(SLOT, np.array([2.0]), SLOT) == {SLOT: 2}


def openings(tmp_path, start, count, **timetable):
    due = trigger(Settings(tmp_path, CURVE, timezone="Europe/London", **timetable))
    moments, previous = [], None
    for _ in range(count):
        now = moments[-1] + timedelta(seconds=1) if moments else start
        previous = due.get_next_fire_time(previous, now)
        moments.append(previous.astimezone(UTC))
    return moments


@pytest.mark.parametrize(
    "eve", [datetime(2026, 3, 28, tzinfo=UTC), datetime(2026, 10, 23, 12, tzinfo=UTC)]
)
def test_runs_keep_their_times_across_a_clock_change(tmp_path, eve):
    hourly = openings(tmp_path, eve, 72)
    assert {b - a for a, b in pairwise(hourly)} == {timedelta(hours=1)}
    daily = openings(tmp_path, eve, 4, run_at=(time(16),))
    assert {moment.astimezone(LONDON).time() for moment in daily} == {time(16)}
    # 01:30 is skipped in spring and comes twice in autumn.
    nightly = openings(tmp_path, eve, 4, run_at=(time(1, 30),))
    assert all(timedelta(0) < b - a <= timedelta(hours=25) for a, b in pairwise(nightly))
