"""Market prices, limits and heat pumps, checked from the files that `run` writes."""

import numpy as np
import pytest

from heatshift_sim.scenarios import make_fleet

from .command import heatshift_sim, price_file
from .test_run import fleet_arrays, run_fleet, summary_in

HOMES = 100
HOURS = np.arange(96) / 4 + 1 / 8
PRICES = np.where((HOURS > 16) & (HOURS < 19), 0.4, 0.1 + 0.1 * (HOURS > 6))


def run_market(folder, *options):
    day = "--prices", price_file(folder), "--date", "2026-02-01"
    fleet = "--scenario", "masonry", "--homes", HOMES
    assert heatshift_sim("run", *fleet, *day, *options, "--out", folder) == 0
    return summary_in(folder)["strategies"], dict(np.load(folder / "schedules.npz"))


def test_on_a_market_cost_is_the_heating_bill_and_the_spread_parts_the_homes(tmp_path):
    power_kw = make_fleet("masonry", HOMES).power_kw
    together, apart = (run_market(tmp_path, *spread) for spread in (("--spread", 0), ()))
    for strategies, schedules in (together, apart):
        for name, entry in strategies.items():
            heating_kw = power_kw @ schedules[name]
            assert entry["cost"] == pytest.approx(heating_kw @ PRICES / 4)
            assert entry["peak_mw"] == pytest.approx(heating_kw.max() / 1000)
            assert entry["largest_step_mw"] == pytest.approx(abs(np.diff(heating_kw)).max() / 1000)
    assert apart[0]["optimal"]["peak_mw"] < apart[0]["baseline"]["peak_mw"]
    assert apart[0]["optimal"]["largest_step_mw"] < together[0]["optimal"]["largest_step_mw"]


def test_a_feeders_limit_includes_its_homes_other_load(tmp_path):
    strategies, schedules = run_market(tmp_path, "--feeder-size", 40, "--feeder-limit", 160)
    fleet = make_fleet("masonry", HOMES)
    other_kw = fleet.net_demand_mw * 1000 / HOMES / 3
    for name, entry in strategies.items():
        loads_kw = fleet.power_kw[:, None] * schedules[name] + other_kw
        feeders_kw = np.add.reduceat(loads_kw, [0, 40, 80])
        assert entry["feeder_peak_loading"] == pytest.approx(feeders_kw.max() / 160)
        assert entry["feeder_slots_over"] == (feeders_kw > 160).sum()
        assert entry["feeder_limit_met"] == (name == "optimal")
    assert "Feeder loading" in (tmp_path / "report.html").read_text()


def test_a_limit_that_comfort_forbids_says_by_how_much(tmp_path, capsys):
    optimal = run_market(tmp_path, "--fleet-limit", 0.1)[0]["optimal"]
    assert optimal["fleet_limit_excess_kw"] == pytest.approx(optimal["peak_mw"] * 1000 - 100)
    assert optimal["extra_deviation_worst_k"] <= 0.25 + 1e-6
    assert f"by up to {optimal['fleet_limit_excess_kw']:,.1f} kW" in capsys.readouterr().out


def test_heat_pumps_load_can_be_worked_out_from_their_levels(tmp_path):
    strategies, arrays = run_market(tmp_path, "--heat-pumps", 0.3)
    pumps, levels = arrays["heat_pump"], arrays["optimal"]
    assert pumps.sum() == 30
    assert levels[~pumps].max() == 1 < levels[pumps].max()
    shares = np.where(pumps[:, None], arrays["pump_kw"][np.arange(96), levels], levels)
    assert strategies["optimal"]["cost"] == pytest.approx(arrays["power_kw"] @ shares @ PRICES / 4)
    assert strategies["optimal"]["cost_change"] < 0
    assert strategies["optimal"]["extra_deviation_worst_k"] <= 0.25 + 1e-6


def market_arrays():
    arrays = {k: v for k, v in fleet_arrays().items() if k not in ("a", "b", "net_demand_mw")}
    return arrays | {
        "price_per_kwh": np.where(np.arange(20) < 8, -0.02, 0.3),
        "feeder": np.array([0, 0, 0, 2, 2, 2]),
        "feeder_limit_kw": np.array([[12.0], [0], [np.inf]]).repeat(20, axis=1),
        "fleet_limit_mw": np.where(np.arange(20) == 5, 0, np.inf),
    }


def test_a_fleet_file_gives_prices_feeders_and_an_event(tmp_path):
    arrays = market_arrays()
    assert run_fleet(tmp_path, arrays) == 0
    loads_kw = arrays["power_kw"][:, None] * np.load(tmp_path / "out/schedules.npz")["optimal"]
    assert loads_kw[:3].sum(axis=0).max() <= 12 < loads_kw[3:].sum(axis=0).max()
    assert not loads_kw[:, 5].any()
    optimal = summary_in(tmp_path / "out")["strategies"]["optimal"]
    assert optimal["cost"] == pytest.approx(loads_kw.sum(axis=0) @ arrays["price_per_kwh"] / 2)
    assert optimal["feeder_limit_met"] and optimal["fleet_limit_met"]


@pytest.mark.parametrize(
    ("changes", "options", "cause"),
    [
        ({"feeder": None}, (), "the key feeder is missing"),
        ({"feeder": np.full(6, 3)}, (), "feeder is 3 for home 0, but feeder_limit_kw has rows"),
        ({"feeder": np.full(6, 0.5)}, (), "feeder must be a whole number"),
        ({"feeder_limit_kw": np.ones(20)}, (), "feeder_limit_kw has shape (20,)"),
        ({"fleet_limit_mw": np.full(20, np.nan)}, (), "fleet_limit_mw must be from 0 to inf"),
        ({"price_per_kwh": np.full(20, np.inf)}, (), "price_per_kwh must be from"),
        ({}, ("--peak-limit", 1), "use --fleet-limit"),
        ({}, ("--feeder-size", 2, "--feeder-limit", 9), "has feeders of its own"),
        ({}, ("--feeder-size", 2), "--feeder-size and --feeder-limit go together"),
        ({}, ("--spread", "nan"), "--spread must be from 0"),
        ({}, ("--fleet-limit", 0), "--fleet-limit must be above 0"),
        ({}, ("--heat-pumps", 30), "--heat-pumps is a share"),
        ({}, ("--heat-pumps", 1, "--strategy", "paper"), "paper only switches heaters on and off"),
    ],
)
def test_what_cannot_be_meant_gets_one_line(tmp_path, changes, options, cause):
    arrays = {key: value for key, value in (market_arrays() | changes).items() if value is not None}
    assert cause in run_fleet(tmp_path, arrays, *options)
