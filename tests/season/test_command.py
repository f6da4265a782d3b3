import json
from datetime import UTC, datetime, timedelta

import pytest
from typer.testing import CliRunner

from heatshift.errors import InputError
from heatshift_sim.cli import app


def season(out, *options):
    arguments = ["season", "--out", out, *options]
    result = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == 0
    return json.loads((out / "summary.json").read_text())


def write_hourly(path, heading, days, value):
    start = datetime(2026, 2, 1, 22, tzinfo=UTC)
    moments = (start + timedelta(hours=hour) for hour in range(24 * days))
    path.write_text(f"time,{heading}\n" + "".join(f"{m},{value(m)}\n" for m in moments))
    return path


def test_homes_that_start_knowing_nothing_save_stay_warm_and_shave_the_peak(tmp_path):
    summary = season(tmp_path, "--homes", 3, "--days", 10, "--seed", 4)
    cases = summary["cases"]
    assert summary["saving"] == pytest.approx(
        1 - cases["heatshift"]["cost"] / cases["thermostat"]["cost"]
    )
    assert summary["saving"] >= 0.7 * summary["saving_with_perfect_knowledge"] > 0.03
    assert summary["cold_share"] <= 0.01
    assert cases["heatshift"]["peak_mw"] < cases["uncoordinated"]["peak_mw"]
    assert all(1 < day <= 7 for day in summary["trusted_on_day"])
    assert "Perfect knowledge" in (tmp_path / "report.html").read_text()


def test_a_tariff_and_weather_come_from_files_that_only_just_cover_the_season(tmp_path):
    prices = write_hourly(tmp_path / "p.csv", "price", 9, lambda m: 0.4 if m.hour > 15 else 0.1)
    weather = write_hourly(tmp_path / "w.csv", "outdoor_c", 9, lambda m: m.day % 4 + m.hour / 8)
    summary = season(tmp_path, "--homes", 1, "--days", 8, "--prices", prices, "--weather", weather)
    heatshift = summary["cases"]["heatshift"]
    assert (summary["market"], summary["start"][:16]) == ("tariff", "2026-02-02T00:00")
    assert heatshift["cost"] == pytest.approx(heatshift["bills"])
    assert 0.1 <= heatshift["cost"] / heatshift["energy_kwh"] < 0.2


def test_tanks_take_turns_under_a_feeders_limit_and_stay_hot(tmp_path):
    prices = write_hourly(tmp_path / "p.csv", "price", 10, lambda m: 0.1 if m.hour < 6 else 0.3)
    limits = "--feeder-size", 2, "--feeder-limit", 12.5, "--date", "2026-02-03"
    summary = season(tmp_path, "--homes", 2, "--days", 8, "--tanks", 1, "--prices", prices, *limits)
    ours, alone = (summary["cases"][case] for case in ("heatshift", "uncoordinated"))
    water = summary["hot_water"]
    assert ours["feeder_share_over"] < alone["feeder_share_over"]
    assert water["homes"] == 2 and summary["saving"] > 0
    assert water["cold_share"]["heatshift"] == 0
    assert "Hot water too cold" in (tmp_path / "report.html").read_text()


def test_slow_heaters_on_a_market_take_turns_under_a_feeders_limit(tmp_path):
    prices = write_hourly(tmp_path / "p.csv", "price", 10, lambda m: 0.4 if m.hour > 15 else 0.1)
    fleet = "--homes", 3, "--days", 8, "--heat-pumps", 0.3, "--radiators", 0.3
    limits = "--feeder-size", 3, "--feeder-limit", 13, "--date", "2026-02-03"
    summary = season(tmp_path, *fleet, "--prices", prices, *limits)
    ours, alone = (summary["cases"][case] for case in ("heatshift", "uncoordinated"))
    assert ours["feeder_share_over"] < alone["feeder_share_over"]
    assert alone["feeder_peak_loading"] > alone["peak_mw"] * 1000 / 13 > 1
    assert [each["homes"] for each in summary["by_heater"].values()] == [1, 1, 1]
    assert summary["saving"] > 0 and summary["cold_share"] <= 0.01
    assert "Real load against the limits" in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--days", 7], "the first week is for learning"),
        (["--homes", 0], "--homes must be from 1"),
        (["--homes", 200_000], "--homes must be from 1"),
        (["--seed", -1], "--seed must be 0 or more"),
        (["--heat-pumps", 0.6, "--radiators", 0.6], "add up to 1 at most"),
        (["--spread", 2], "--spread goes with --prices"),
        (["--headroom", 10], "--headroom is a share"),
        (["--start", "soon"], "--start must be a real day"),
        (["--prices", "FILE", "--net-demand", "FILE"], "not both"),
        (["--prices", "FILE"], "has no values from 2026-02-04"),
    ],
)
def test_what_cannot_be_run_is_refused_before_anything_is_written(tmp_path, options, cause):
    short = write_hourly(tmp_path / "short.csv", "price", 3, lambda moment: 0.2)
    with pytest.raises(InputError, match=cause):
        season(tmp_path / "out", *(short if option == "FILE" else option for option in options))
    assert not (tmp_path / "out").exists()
