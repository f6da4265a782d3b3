"""Sun, a heater's lag and a heat pump's COP: found where they are, and left out where not."""

import json
from dataclasses import replace
from datetime import UTC, datetime

import numpy as np
import pytest

from heatshift.heat_pump import CopCurve
from heatshift.learning.history import History
from heatshift.learning.home_model import HomeModel
from heatshift.learning.learn import learn
from heatshift.learning.signals import low_pass
from heatshift.learning.state import State, project
from tests.learning.homes import given, home, learned

FIRST_SLOT, DAYS = 20_089 * 96, 14
SUNNY = {"sun_gain_k": (0.5, 0, 0), "usual_sun_w_m2": (0,) * 24}


def lived_in(truth):
    rng, slots = np.random.default_rng(0), DAYS * 96
    outdoor_c = 3 + low_pass(rng.normal(0, 60, slots), 0.01)[1:]
    daylight = np.maximum(-np.cos(2 * np.pi * np.arange(96) / 96) - 0.4, 0)
    sun = np.outer(rng.uniform(100, 900, DAYS), daylight).ravel()
    draw = np.repeat(rng.choice([0, 0.2, 0.4, 0.7, 1], slots // 8), 8)
    inputs = History(FIRST_SLOT, draw, outdoor_c, draw, sun, 2 * draw)
    air_c = np.r_[19, project(truth, State(FIRST_SLOT, 19, 19, 0), inputs)[:-1]]
    return replace(inputs, indoor_c=np.round(air_c + rng.normal(0, 0.03, slots), 1))


def test_the_sun_is_kept_only_where_it_warms_the_room():
    sunny, shaded = learn(lived_in(given(**SUNNY))), learn(lived_in(given()))
    assert sunny.sun_gain_k[0] - sunny.sun_gain_k[1] == pytest.approx(0.5, rel=0.15)
    assert (sunny.version, shaded.version) == (2, 1)
    assert not any(shaded.sun_gain_k)
    assert shaded.lag_slots == 0


def test_days_from_before_the_sun_was_recorded_are_still_learned_from():
    history = lived_in(given(**SUNNY))
    history.sun_w_m2[: 4 * 96] = np.nan
    model = learn(history)
    assert model.usual_sun_w_m2
    assert model.verdict.days == pytest.approx(DAYS, abs=0.1)


def test_a_radiators_lag_is_found():
    model = learn(lived_in(given(lag_slots=3)))
    assert (model.lag_slots, model.gamma) == pytest.approx((3, 0.6), rel=0.1)


def test_a_cop_curve_is_refined_from_a_meter_and_from_nothing_else():
    history = lived_in(given(cop=CopCurve(0.04, 0.05)))
    metered = learn(history, heat_pump=True).cop
    assert metered.per_kelvin == pytest.approx(0.04, abs=0.005)
    assert metered.part_load == pytest.approx(0.05, abs=0.1)
    assert learn(replace(history, power_kw=None), heat_pump=True).cop == CopCurve()


def test_a_pump_that_stops_and_starts_gains_nothing_at_part_load():
    assert learn(home().history, heat_pump=True).cop.is_single_speed


def test_a_model_with_nothing_new_is_still_saved_as_version_1(tmp_path):
    for model, version in ((learned(), 1), (given(lag_slots=1, cop=CopCurve(), **SUNNY), 2)):
        model.save(tmp_path / "model.json")
        assert json.loads((tmp_path / "model.json").read_text())["version"] == version
        assert HomeModel.load(tmp_path / "model.json") == model


def write_log(path, history, rows):
    lines = ["time,indoor_c,outdoor_c,power_kw,sun"]
    series = history.indoor_c, history.outdoor_c, history.power_kw, history.sun_w_m2
    for row in rows:
        moment = datetime.fromtimestamp(900 * (FIRST_SLOT + row), UTC)
        cells = ("" if np.isnan(each[row]) else f"{each[row]:.2f}" for each in series)
        lines.append(",".join((f"{moment:%Y-%m-%d %H:%M}", *cells)))
    path.write_text("\n".join(lines))
    return path


@pytest.mark.parametrize("pump", [False, True])
def test_the_commands_take_power_and_sun_and_keep_the_learned_scale(sim, tmp_path, pump):
    history = lived_in(given(lag_slots=2, cop=CopCurve() if pump else None, **SUNNY))
    log, out = write_log(tmp_path / "log.csv", history, range(12 * 96)), tmp_path / "model.json"
    result = sim("identify", log, "--out", out, *["--heat-pump"] * pump)
    assert not result.failure
    assert "on a usual day" in result.out
    assert ("COP" in result.out) == pump
    # Tomorrow never reaches full power, so its own highest reading is no guide to the scale.
    gentle = replace(history, heat=history.heat / 2, power_kw=history.power_kw / 2)
    truth = given(lag_slots=2, cop=CopCurve() if pump else None, **SUNNY)
    air_c = np.r_[19, project(truth, State(FIRST_SLOT, 19, 19, 0), gentle)[:-1]]
    blanked = replace(gentle, indoor_c=np.where(np.arange(len(air_c)) < 96, air_c, np.nan))
    lines = sim("predict", out, write_log(tmp_path / "next.csv", blanked, range(192))).out.split()
    predicted_c = [float(line.rpartition(",")[2]) for line in lines[1:] if "," in line]
    assert np.abs(predicted_c - air_c[96:192]).max() < 0.3


@pytest.mark.parametrize(("value", "cause"), [(0, "above 0"), ("nan", "above 0"), (2, "a power")])
def test_a_rating_that_cannot_be_used_is_refused(sim, tmp_path, value, cause):
    log = tmp_path / "log.csv"
    log.write_text("time,indoor_c,heat\n2025-01-01 00:00,20,1\n2025-01-01 00:15,20,0\n")
    assert cause in sim("identify", log, "--out", tmp_path / "m.json", "--rated-kw", value).failure
