import json

import numpy as np
import pytest
from playwright.sync_api import sync_playwright

from tests.needs import chromium, shared_file

from .command import heatshift_sim

EVERY_STRATEGY = "uncoordinated,shift-only,flat-comfort,paper,optimal"
SMALL = ("--scenario", "masonry", "--homes", 30)


def fleet_arrays(homes=6, slots=20):
    rng = np.random.default_rng(1)
    return {
        "psi": rng.uniform(0.95, 0.98, homes),
        "gamma": rng.uniform(1, 1.5, homes),
        "power_kw": rng.uniform(3, 9, homes),
        "initial_c": np.full(homes, 20),
        "upsilon": np.full((homes, slots), 0.2),
        "lower_c": np.full((homes, slots), 17.0),
        "upper_c": np.full((homes, slots), 23.0),
        "occupied": np.ones((homes, slots), bool),
        "net_demand_mw": rng.uniform(0, 0.2, slots),
        "a": 300,
        "b": 12.0,
        "step_hours": 0.5,
    }


def run_fleet(folder, arrays, *options):
    np.savez(folder / "fleet.npz", **arrays)
    return heatshift_sim("run", "--fleet", folder / "fleet.npz", "--out", folder / "out", *options)


def summary_in(folder):
    return json.loads((folder / "summary.json").read_text())


def test_the_summary_can_be_worked_out_from_the_schedules(tmp_path):
    arrays = fleet_arrays()
    assert run_fleet(tmp_path, arrays, "--strategy", EVERY_STRATEGY) == 0
    summary, schedules = summary_in(tmp_path / "out"), np.load(tmp_path / "out/schedules.npz")
    assert (
        list(schedules) == list(summary["strategies"]) == ["baseline", *EVERY_STRATEGY.split(",")]
    )
    assert (summary["homes"], summary["net_demand_mw"]) == (6, arrays["net_demand_mw"].tolist())
    for name, entry in summary["strategies"].items():
        demand = arrays["net_demand_mw"] + arrays["power_kw"] @ schedules[name] / 1000
        assert entry["cost"] == pytest.approx((150 * demand**2 + 12 * demand).sum() * 0.5)
        assert entry["peak_mw"] == pytest.approx(demand.max())
    optimal = summary["strategies"]["optimal"]
    assert optimal["lower_bound"] <= optimal["cost"] < summary["strategies"]["baseline"]["cost"]


def test_a_fleet_saved_with_other_types_and_layouts_gives_the_same_schedules(tmp_path):
    arrays = fleet_arrays()
    run_fleet(tmp_path, arrays)
    expected = np.load(tmp_path / "out/schedules.npz")["optimal"]
    arrays["occupied"] = np.asfortranarray(arrays["occupied"].astype(np.int8))
    arrays["lower_c"] = arrays["lower_c"].astype(">f4")
    assert run_fleet(tmp_path, arrays | {"a": [300], "version": 1, "note": "mine"}) == 0
    assert np.array_equal(np.load(tmp_path / "out/schedules.npz")["optimal"], expected)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"gamma": None}, "the key gamma is missing"),
        ({"psi": np.full(6, 1.2)}, "psi must be from 0.01 to 1, but is 1.2 for home 0"),
        ({"psi": np.empty(0)}, "psi must be a row of one or more"),
        ({"upsilon": np.full((6, 20), np.nan)}, "upsilon must be from -100 to 100, but is nan"),
        ({"upsilon": np.zeros((20, 6))}, "upsilon has shape (20, 6) but needs (6, 20)"),
        ({"lower_c": np.full((6, 20), 30)}, "lower_c must be below upper_c"),
        ({"occupied": np.full((6, 20), 0.5)}, "occupied must be true or false"),
        ({"power_kw": np.array([{}] * 6)}, "power_kw must hold real numbers, not pickled objects"),
        ({"b": "twelve"}, "b must hold real numbers"),
        ({"a": [1, 2]}, "a has shape (2,) but needs a single number"),
        ({"net_demand_mw": np.zeros(5000)}, "past the limit"),
        ({"version": 3}, "version 3 is newer"),
    ],
)
def test_a_malformed_fleet_gets_one_line(tmp_path, changes, cause):
    arrays = {key: value for key, value in (fleet_arrays() | changes).items() if value is not None}
    assert cause in run_fleet(tmp_path, arrays)
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("keep", [0, 10, 900, -30])
def test_a_truncated_fleet_gets_one_line(tmp_path, keep):
    path = tmp_path / "fleet.npz"
    np.savez_compressed(path, **fleet_arrays())
    path.write_bytes(path.read_bytes()[:keep])
    assert "not a whole .npz file" in heatshift_sim("run", "--fleet", path, "--out", tmp_path)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ((), "give either --scenario"),
        (("--fleet", "nowhere.npz"), "nowhere.npz: No such file"),
        (("--scenario", "paper", "--homes", 0), "--homes must be from 1"),
        (("--scenario", "paper", "--homes", 10**9), "--homes must be from 1"),
        ((*SMALL, "--strategy", "paper,best"), "--strategy has no 'best'"),
        ((*SMALL, "--allowance", "nan"), "--allowance must be 0 K or more"),
        ((*SMALL, "--peak-limit", -1), "peak limit must be above 0"),
        (
            ("--scenario", "paper", "--homes", 50_001, "--feeder-size", 1, "--feeder-limit", 9),
            "50,000 feeders at most",
        ),
        ((*SMALL, "--date", "2025-01-08"), "go together"),
        ((*SMALL, "--net-demand", "x.csv", "--date", "8/1/25"), "YYYY-MM-DD"),
    ],
)
def test_a_bad_option_gets_one_line(tmp_path, options, cause):
    assert cause in heatshift_sim("run", *options, "--out", tmp_path)


def test_a_limit_that_cannot_be_met_says_by_how_much(tmp_path, capsys):
    assert heatshift_sim("run", *SMALL, "--peak-limit", 0.05, "--out", tmp_path) == 0
    optimal = summary_in(tmp_path)["strategies"]["optimal"]
    assert not optimal["peak_limit_met"]
    assert optimal["peak_limit_excess_mw"] == pytest.approx(optimal["peak_mw"] - 0.05)
    assert f"{optimal['peak_limit_excess_mw']:.4g} MW over" in capsys.readouterr().out


@pytest.mark.parametrize("day", ["2025-01-08", "2025-03-30", "2025-10-26"])
def test_real_demand_gives_the_shape_and_the_scenario_the_mean(tmp_path, day):
    options = (*SMALL, "--strategy", "paper", "--out", tmp_path)
    heatshift_sim("run", *options)
    usual = summary_in(tmp_path)["net_demand_mw"]
    demand = shared_file("grid/demanddata_2025.csv")
    assert heatshift_sim("run", *options, "--net-demand", demand, "--date", day) == 0
    real = summary_in(tmp_path)["net_demand_mw"]
    assert len(real) == 96
    assert real != usual
    assert np.mean(real) == pytest.approx(np.mean(usual))


def test_the_report_draws_a_learned_home_with_no_network(tmp_path):
    model = tmp_path / "<img src=x onerror=alert(1)>.json"
    assert heatshift_sim("identify", shared_file("homes/austin_down.csv"), "--out", model) == 0
    assert heatshift_sim("run", *SMALL, "--model", model, "--out", tmp_path) == 0
    assert np.load(tmp_path / "schedules.npz")["optimal"].shape == (31, 96)
    with sync_playwright() as playwright:
        page, problems = playwright.chromium.launch(executable_path=chromium()).new_page(), []
        page.on("pageerror", lambda error: problems.append(error))
        page.on("request", lambda ask: ask.url.endswith("report.html") or problems.append(ask.url))
        page.goto((tmp_path / "report.html").as_uri())
        page.wait_for_selector(".figure:last-child .scatterlayer path", state="attached")
        assert page.locator(".figure:has(.scatterlayer path)").count() == 11
        assert page.get_by_role("heading", name=f"{model.stem}: a home learned").count() == 1
        assert not problems
