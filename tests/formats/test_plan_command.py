import csv
import io
import itertools
import re

import numpy as np
import pytest
import typer
from typer.testing import CliRunner

from heatshift.errors import InputError
from heatshift.heat_pump import CopCurve
from heatshift.learning.home_model import HomeModel
from heatshift.learning.verdict import Reason, Verdict
from heatshift_sim.commands.plan import plan
from tests.formats.samples import lines

PSI, GAMMA = 0.99, 0.45
TRUSTED = Verdict(trusted=True, reason=Reason.TRUSTED, message="Trusted.")
UNTRUSTED = Verdict(trusted=False, reason=Reason.HEATER_HARDLY_RAN, message="It hardly ran.")
PRICES = [-0.02 if hour < 3 else 0.6 if 16 <= hour < 19 else 0.2 for hour in range(24)]


@pytest.fixture
def run(tmp_path, write):
    app = typer.Typer()
    app.command()(plan)
    rows = (f"2025-01-20 {hour:02}:00,{price}" for hour, price in enumerate(PRICES))
    usual = {"prices": write(lines("time,price", *rows)), "start": "2025-01-20T00:00"}
    usual |= {"indoor": 20.5, "outdoor": -3, "band": "19:22", "power_kw": 6}

    def invoke(*flags, verdict=TRUSTED, learned=None, **changes):
        home = HomeModel(psi=PSI, gamma=GAMMA, verdict=verdict, **learned or {})
        home.save(tmp_path / "model.json")
        arguments = [str(tmp_path / "model.json"), *flags]
        for name, value in (usual | changes).items():
            arguments += [] if value is None else [f"--{name.replace('_', '-')}", str(value)]
        result = CliRunner().invoke(app, arguments, catch_exceptions=False)
        assert result.exit_code == 0, result.stderr
        return list(csv.DictReader(io.StringIO(result.stdout))), result.stderr

    return invoke


def column(rows, name):
    return np.array([float(row[name]) for row in rows])


def figures(report, name):
    return [float(n) for n in re.findall(r"-?[\d.]+", re.search(f"{name}.*", report)[0])]


def test_the_plan_follows_the_model_and_the_report_follows_the_plan(run):
    rows, report = run()
    on, indoor = column(rows, "on"), column(rows, "indoor_c")
    assert list(rows[0]) == ["time", "on", "indoor_c", "price"]
    assert rows[1]["time"] == "2025-01-20T00:15:00+00:00"
    assert column(rows, "price").tolist() == np.repeat(PRICES, 4).tolist()
    starts = np.append(20.5, indoor[:-1])
    np.testing.assert_allclose(indoor, PSI * starts + GAMMA * on - 3 * (1 - PSI), atol=0.002)
    assert 19 <= indoor.min() <= indoor.max() <= 22
    ours, theirs = figures(report, "Plan"), figures(report, "Thermostat")
    bill, deviation = 1.5 * on @ column(rows, "price"), np.abs(indoor - 20.5).mean()
    expected = [bill, 1.5 * on.sum(), deviation, indoor.min(), indoor[-1]]
    assert ours == pytest.approx(expected, abs=0.006)
    assert ours[0] < 0.9 * theirs[0]
    assert ours[2] <= theirs[2] + 0.26
    assert "Warning" not in report


def test_a_heat_pump_is_planned_by_level_at_its_learned_power(run):
    rows, report = run(learned={"cop": CopCurve(), "rated_kw": 2}, power_kw=None)
    load, indoor = column(rows, "load_kw"), column(rows, "indoor_c")
    assert len(set(load)) > 2
    assert column(rows, "on").tolist() == (load > 0).tolist()
    warming = GAMMA * CopCurve().heat(load / 2, -3) - 3 * (1 - PSI)
    np.testing.assert_allclose(indoor, PSI * np.append(20.5, indoor[:-1]) + warming, atol=0.002)
    expected = [load @ column(rows, "price") / 4, load.sum() / 4]
    assert figures(report, "Plan")[:2] == pytest.approx(expected, abs=0.051)


def test_minimum_times_hold(run):
    rows, _ = run(min_on=45, min_off=25, hours=12)
    runs = [(on, len(list(slots))) for on, slots in itertools.groupby(column(rows, "on"))]
    assert len(runs) > 4
    assert all(length >= (3 if on else 2) for on, length in runs[1:-1])


def test_comfort_and_weather_files(run, write):
    comfort = write(lines("time,lower_c,upper_c,occupied", "00:00,14,23,no", "05:00,21,23,yes"))
    weather = write(lines("time,outdoor_c", "2025-01-20 00:00,0", "2025-01-20 06:00,4"))
    rows, report = run(band=None, comfort=comfort, outdoor=weather, indoor=18, hours=6)
    assert column(rows, "indoor_c")[19:].min() >= 21
    assert "Warning" not in report


def test_times_are_printed_in_the_zone_asked_for(run):
    rows, report = run(start="2025-01-20T02:07+01:00", hours=1)
    assert rows[0]["time"] == "2025-01-20T02:00:00+01:00"
    assert "quarter hour" in report


def test_a_cold_home_heats_flat_out_and_is_told(run):
    rows, report = run(indoor=12, hours=3)
    assert column(rows, "on").all()
    assert re.search(r"bounds cannot be met: .* 6\.70 K below them for 3 h", report)


def test_an_untrusted_model_is_refused_unless_allowed(run):
    with pytest.raises(InputError, match=r"not trusted: It hardly ran.*--allow-untrusted"):
        run(verdict=UNTRUSTED)
    assert "not trusted" in run("--allow-untrusted", verdict=UNTRUSTED, hours=1)[1]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"band": "22:19"}, "--band must be LOW:HIGH"),
        ({"band": "66:72"}, "Celsius"),
        ({"band": None}, "either --band"),
        ({"comfort": "comfort.csv"}, "either --band"),
        ({"indoor": 68}, "--indoor must be in Celsius"),
        ({"outdoor": "nan"}, "--outdoor must be in Celsius"),
        ({"outdoor": "absent.csv"}, "cannot read absent.csv"),
        ({"hours": 49}, "--hours"),
        ({"hours": 0.1}, "--hours"),
        ({"hours": 25}, "no values from 2025-01-21 00:00"),
        ({"start": "tomorrow"}, "--start must be"),
        ({"start": "2025-10-26 01:30", "timezone": "Europe/London"}, "clock change"),
        ({"power_kw": None}, "add --power-kw"),
        ({"power_kw": 0}, "power"),
        ({"allowance": -1}, "allowance"),
    ],
)
def test_bad_options(run, changes, message):
    with pytest.raises(InputError, match=message):
        run(**changes)
