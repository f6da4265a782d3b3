"""Three winter weeks in NREL's OCHRE, a house that Heatshift's model was not made for.

The house is OCHRE's example bldg0112631 in Denver's typical January, with an electric furnace in
place of its gas one, or with its own single-speed heat pump and backup heater. The controller
starts knowing nothing and writes set points to the house's own thermostat, with default settings.
Prices are Agile's for January 2025, laid on the house's clock.
"""

import argparse
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import NamedTuple

import numpy as np

from heatshift.arrays import FloatArray
from heatshift.control import (
    HeaterReading,
    HomeController,
    Readings,
    SensorReading,
    Write,
    ZoneSettings,
)
from heatshift.formats.prices import read_prices
from heatshift.learning.home_model import HomeModel
from heatshift.learning.state import estimate_state, project
from heatshift.slots import SLOTS_PER_DAY, SLOTS_PER_HOUR, slot_at
from heatshift_sim.kernels.planners import CompiledPlanner
from heatshift_sim.season.conditions import (
    FORECAST_EVERY_SLOTS,
    LEARNING_DAYS,
    Conditions,
    forecast_errors,
)
from heatshift_sim.season.houses import SENSOR_NOISE_K, bounds_by_slot
from heatshift_sim.season.markets import published_until
from heatshift_sim.season.scores import comfort

from .season_peers import Peer, environment, peer

# A Monday, like the first day of OCHRE's own calendar.
START = datetime(2025, 1, 6, tzinfo=UTC)
# From five minutes up, OCHRE replaces its on/off thermostat with ideal modulation.
STEP_MINUTES = 3
STEPS_PER_SLOT = 15 // STEP_MINUTES


class Case(NamedTuple):
    name: str
    plans: bool = False
    preheats: bool = True
    heat_pump: bool = False
    has_meter: bool = False


HOUSES = {
    "furnace": (
        "bldg0112631-up00.xml",
        (
            Case("Thermostat, warm on time"),
            Case("Thermostat that never preheats", preheats=False),
            Case("Heatshift", plans=True),
        ),
    ),
    "heat-pump": (
        "bldg0112631-up11.xml",
        (
            Case("Thermostat, warm on time"),
            Case("Thermostat that ramps as gently", heat_pump=True),
            Case("Heatshift with no meter", plans=True, heat_pump=True),
            Case("Heatshift with a meter", plans=True, heat_pump=True, has_meter=True),
        ),
    ),
}


class Trial:
    """One case in a fresh house. The thermostats are the controller with no model or prices."""

    def __init__(self, ochre: Peer, house: str, case: Case, days: int, prices: FloatArray) -> None:
        self._ochre, self._case, self._prices = ochre, case, prices
        self._house = ochre.ask(house=house, days=days, step_minutes=STEP_MINUTES)
        self._rng, slots = np.random.default_rng(0), days * SLOTS_PER_DAY
        outdoor_c = np.array(self._house["outdoor_c"][::STEPS_PER_SLOT])
        sun_kw_m2 = np.array(self._house["sun_w_m2"][::STEPS_PER_SLOT]) / 1000
        errors = forecast_errors(self._rng, slots // FORECAST_EVERY_SLOTS)
        self.conditions = Conditions(
            slot_at(START), slots, "UTC", outdoor_c, sun_kw_m2, errors, prices
        )
        self.home = HomeController(planner=CompiledPlanner)
        settings = ZoneSettings(
            power_kw=self._house["power_kw"], heater="thermostat", heat_pump=case.heat_pump
        )
        self.zone = self.home.add_zone("house", settings)
        self.setpoint_c, self.writes = settings.asleep.lower_c, 0
        self.models: list[HomeModel | None] = []
        steps = range(slots * STEPS_PER_SLOT)
        self.air_c, self.heating_kw, self.backup = np.array([self._step(step) for step in steps]).T

    def _step(self, step: int) -> tuple[float, float, bool]:
        now = START + step * timedelta(minutes=STEP_MINUTES)
        if self._case.plans and step % STEPS_PER_SLOT == 0:
            self._inform(now, step // STEPS_PER_SLOT)
        noisy_c = self._house["air_c"] + self._rng.normal(0, SENSOR_NOISE_K)
        sensor = SensorReading(round(noisy_c, 1), now)
        self._decide(now, sensor)
        if job := self.home.job(now):
            self.home.adopt(job.run())
            self._decide(now, sensor)
        self._house = self._ochre.ask(Setpoint=self.setpoint_c)
        # A thermostat reports a start or a stop as it happens, not a step later.
        self._decide(now, sensor)
        return self._house["air_c"], self._house["heating_kw"], self._house["is_backup"]

    def _decide(self, now: datetime, sensor: SensorReading) -> None:
        heating_kw = self._house.get("heating_kw", 0.0)
        metered_kw = heating_kw if self._case.has_meter else None
        heater = HeaterReading(True, self.setpoint_c, heating_kw > 0, power_kw=metered_kw)
        if not self._case.preheats:
            target_c = self.zone.household.timetable(now.timestamp()).at(now.timestamp()).target_c
            write = Write(setpoint_c=target_c) if target_c != self.setpoint_c else None
        else:
            write = self.zone.step(now, Readings({"room": sensor}, heater)).write
        if write and write.setpoint_c is not None:
            self.setpoint_c, self.writes = write.setpoint_c, self.writes + 1

    def _inform(self, now: datetime, index: int) -> None:
        outlook, conditions = self.home.outlook, self.conditions
        outlook.observe_outdoor(now, round(float(conditions.outdoor_c[index]), 1))
        outlook.observe_sun(now, conditions.sun_seen(index))
        if index % FORECAST_EVERY_SLOTS == 0:
            outlook.set_sun_forecast(conditions.sun_forecast(index))
            outlook.set_forecast(conditions.forecast(index))
        end = published_until(now, UTC) - conditions.first_slot
        outlook.set_prices(conditions.first_slot + index, self._prices[index:end])
        if job := self.zone.fit_job(now):
            self.zone.adopt_model(job.run())
        if index % SLOTS_PER_DAY == 0:
            self.models.append(self.zone.model)

    def row(self) -> list[str]:
        scored, days = self.conditions.scored, self.conditions.slots // SLOTS_PER_DAY
        steps = slice(scored.start * STEPS_PER_SLOT, None)
        energy_kwh = self.heating_kw[steps] * STEP_MINUTES / 60
        bill = energy_kwh @ np.repeat(self._prices[scored], STEPS_PER_SLOT)
        bounds = bounds_by_slot(self.zone.settings, self.conditions, self.conditions.slots)
        felt = comfort(self.air_c[steps], np.repeat(bounds[scored], STEPS_PER_SLOT, axis=0))
        starts = np.count_nonzero(np.diff((energy_kwh > 0).astype(int)) > 0)
        return [
            self._case.name,
            *(f"{bill:.2f}", f"{energy_kwh.sum():.0f}", f"{felt.cold_share:.2%}"),
            *(f"{felt.deviation_k:.2f}", f"{felt.mean_at_home_c:.2f}"),
            *(f"{starts / (days - LEARNING_DAYS):.1f}", f"{self.writes / days:.1f}"),
            f"{self.backup[steps].sum() * STEP_MINUTES / 60:.1f}",
        ]

    def prediction_errors(self) -> FloatArray:
        """Return, by scored day and slot, the errors of that midnight's model and of no change."""
        history, errors = self.zone.record.measured(), []
        for day, model in list(enumerate(self.models))[LEARNING_DAYS:]:
            midnight = self.conditions.first_slot + day * SLOTS_PER_DAY
            ahead = history.between(midnight, midnight + SLOTS_PER_DAY)
            before = history.between(0, midnight + 1)
            state = None if model is None else estimate_state(model, before)
            if model is None or state is None:
                continue
            air_c = project(model, state, ahead)
            errors.append([air_c[:-1] - ahead.indoor_c[1:], ahead.indoor_c[0] - ahead.indoor_c[1:]])
        return np.array(errors)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=Path("../shared/data"))
    parser.add_argument("--days", type=int, default=21, choices=range(8, 57), metavar="8-56")
    parser.add_argument("--house", choices=HOUSES, default="furnace")
    options = parser.parse_args()
    tariff = read_prices(options.data / "grid" / "agile_2025.csv")
    prices = tariff.over(slot_at(START), (options.days + 2) * SLOTS_PER_DAY)
    headings = "Bill | kWh | Cold | Deviation, K | Mean, C | Starts | Writes | Backup hours"
    print(f"| After the first week | {headings} |\n" + "|---" * 9 + "|")
    house, cases = HOUSES[options.house]
    with peer(environment("ochre", "ochre-nrel==0.9.2", "pyarrow<18"), "ochre_side.py") as ochre:
        for case in cases:
            trial = Trial(ochre, house, case, options.days, prices)
            print(f"| {' | '.join(trial.row())} |", flush=True)
    trusted = [day for day, model in enumerate(trial.models) if model and model.verdict.trusted]
    print(f"\nTrusted after {trusted[0]} days" if trusted else "\nThe model was never trusted")
    errors = trial.prediction_errors()
    for hours in (6, 24):
        model_k, still_k = np.sqrt(np.nanmean(errors[..., : hours * SLOTS_PER_HOUR] ** 2, (0, 2)))
        print(f"Error over {hours} h from midnight: {model_k:.2f} K; no change: {still_k:.2f} K")


if __name__ == "__main__":
    main()
