from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest

from heatshift.control import HeaterReading, Problem, Readings, SensorReading
from heatshift.errors import InputError
from heatshift.heat_pump import DRAWS, HIGHEST_DRAW, RATED_COP, CopCurve
from heatshift.slots import slot_at
from tests.control.rig import Rig, at, evening_peak

RATED_KW, BACKUP_KW = 2.0, 8.0


class PumpRig(Rig):
    """A pump with proportional control or one speed, and perhaps a backup heater."""

    def __init__(self, *args, metered=True, single=False, backup_k=np.inf, says=True, **settings):
        settings = {"power_kw": RATED_KW, "heater": "thermostat", "heat_pump": True} | settings
        super().__init__(*args, **settings)
        self.metered, self.single, self.backup_k, self.says = metered, single, backup_k, says
        self.heater = HeaterReading(True, round(2 * self.room_c) / 2)
        self.draw, self.backup, self.trace = 0.0, False, []
        self.band_k, self.starts_k = 0.6, 0.1

    def _decide(self):
        kw = self.draw * RATED_KW + self.backup * BACKUP_KW
        says = self.draw > 0 or not self.says
        seen = replace(self.heater, is_heating=says, power_kw=kw if self.metered else None)
        sensors = {"room": SensorReading(round(self.room_c, 1), self.now)}
        decision = self.zone.step(self.now, Readings(sensors, seen))
        self.log.append((self.now, decision))
        self.apply(decision.write)
        return decision

    def live(self, hours):
        for _ in range(round(12 * hours)):
            self.step()
            short_k = self.heater.setpoint_c - self.room_c
            if self.single:
                self.draw = float(short_k > (-0.1 if self.draw else self.starts_k))
            elif short_k > (-0.6 if self.draw else 0):
                self.draw = float(np.clip(0.2 + short_k / self.band_k, 0.2, 1))
            else:
                self.draw = 0.0
            self.backup = short_k > self.backup_k
            heat = CopCurve().heat(self.draw, self.outdoor_c) + self.backup * 1.2
            loss = (1 - self.psi) * (self.room_c - self.outdoor_c)
            self.room_c += float(self.gamma * heat - loss) / 3
            kw = self.draw * RATED_KW + self.backup * BACKUP_KW
            self.trace.append((short_k, kw, self.backup, evening_peak(1)[slot_at(self.now) % 96]))
            self.now += timedelta(minutes=5)
        return np.array(self.trace).T

    def problems(self):
        return set().union(*(decision.problems for _, decision in self.log))


def test_the_cop_falls_with_cold_and_with_load_and_backup_heat_has_none():
    curve, draws = CopCurve(), np.array(DRAWS[1:])
    assert curve.heat(1, 7) == 1
    assert (np.diff(curve.heat(draws, 2) / draws) < 0).all()
    assert (np.diff(curve.heat(0.5, [-15, -5, 5, 15])) > 0).all()
    assert np.diff(curve.heat([HIGHEST_DRAW, HIGHEST_DRAW + 1], 0)) == pytest.approx(1 / RATED_COP)
    assert curve.draw(float(curve.heat(0.4, -3)), -3) == pytest.approx(0.4)
    with pytest.raises(InputError, match="part_load"):
        CopCurve(part_load=2)


@pytest.mark.parametrize(
    "kind",
    [{}, {"single": True}, {"metered": False, "single": True}, {"metered": False, "says": False}],
    ids=["inverter", "single speed", "single speed with no meter", "always says heating"],
)
def test_a_day_costs_less_than_a_thermostats_with_no_backup_heat_and_few_writes(kind):
    smart = PumpRig(room_c=18.5, backup_k=1.4, **kind)
    plain = PumpRig(room_c=18.5, trusted=False, **kind)
    (_, kw, backup, price), (_, plain_kw, _, _) = smart.live(24), plain.live(24)
    assert kw @ price < 0.95 * plain_kw @ price
    assert not backup.any()
    assert smart.coldest_k() < 0.3
    assert len(smart.writes()) <= 36
    assert not smart.problems()
    if not smart.single:
        assert (np.diff((kw > 0).astype(int)) > 0).sum() <= 8


def test_a_plan_uses_part_load_and_keeps_under_a_limit():
    rig = PumpRig(at(10), 18.0)
    rig.step()
    job = rig.zone.situation(rig.now)
    assert 0 < np.median(rig.zone.plan.load_kw[rig.zone.plan.on]) < RATED_KW
    limited = replace(job, max_kw=np.array([0.0, 0.0, 0.9])).run()
    assert not limited.on[:2].any()
    assert 0 < limited.load_kw.max() <= 0.9


def test_backup_heat_on_the_meter_makes_it_back_off_even_after_a_restart():
    backup_hours = {}
    for metered in (True, False):
        rig = PumpRig(at(10, day=5), 19.1, metered=metered, backup_k=0.7, trusted=False)
        rig.zone.household.boost(rig.now, timedelta(hours=3), 24)
        rig.live(3)
        rig.restart(down=timedelta(hours=3))
        rig.room_c, rig.trace, rig.heater = 19.6, [], HeaterReading(True, 19.5)
        rig.zone.household.boost(rig.now, timedelta(hours=2), 24)
        backup_hours[metered] = rig.live(2)[2].sum() / 12
        assert rig.room_c > 20.5
    assert backup_hours[True] == 0 < backup_hours[False]


def test_the_set_point_does_not_follow_a_room_down_when_the_pump_cannot_keep_up():
    rig = PumpRig(at(10, day=5), 19.5, backup_k=1.6)
    rig.outdoor_c = -20.0
    assert rig.live(12)[2].any()
    assert rig.coldest_k() < 0.8


def test_a_pump_that_needs_a_long_lead_gets_one_when_the_room_is_owed_warmth():
    rig = PumpRig(at(8, day=5), 17.0, trusted=False, metered=False)
    rig.band_k = 20.0
    rig.live(14)
    assert rig.room_c > 18


def test_a_dial_of_whole_degrees_does_not_hold_up_a_rise():
    rig = PumpRig(at(8, day=5), 17.0, trusted=False)
    rig.heater, rig.gamma = replace(rig.heater, step_c=1.0), 0.6
    assert rig.live(4)[0].max() < 1.25
    assert rig.room_c > 19.8


def test_a_pump_that_is_idle_within_a_wide_dead_band_is_started():
    rig = PumpRig(at(8, day=5), 18.3, single=True, trusted=False)
    rig.starts_k, rig.outdoor_c = 0.8, 17.0
    short_k, kw, _, _ = rig.live(0.5)
    assert kw.any()
    assert short_k.max() <= 1.35


def test_frost_waits_for_no_ramp():
    rig = PumpRig(at(10, day=5), 4.0)
    rig.heater = HeaterReading(True, 5.0)
    rig.step()
    assert rig.heater.setpoint_c >= 9


@pytest.mark.parametrize(("single", "suggested"), [(False, True), (True, False)])
def test_a_zone_that_modulates_is_told_of_the_setting(single, suggested):
    rig = PumpRig(trusted=False, heat_pump=False, single=single)
    rig.live(60)
    assert (Problem.LOOKS_LIKE_HEAT_PUMP in rig.problems()) == suggested
    rig.zone.configure(rig.now, rig.settings.model_copy(update={"heat_pump": True}))
    assert Problem.LOOKS_LIKE_HEAT_PUMP not in rig.step().problems
