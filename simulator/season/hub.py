"""One simulated home: what Home Assistant would do around the controller."""

from dataclasses import asdict
from datetime import datetime
from typing import TypeAlias

from heatshift.control import (
    FitJob,
    HomeController,
    Outlook,
    Readings,
    SensorReading,
)
from heatshift.control.planning.draft import MakePlanner
from heatshift.learning.home_model import HomeModel
from heatshift.learning.verdict import Reason, Verdict
from heatshift.protocol.messages import FromHome
from heatshift.slots import MAX_HORIZON_SLOTS, SLOTS_PER_DAY, slot_start

from .appliances import HeaterKind, Supply
from .building import Building
from .conditions import FORECAST_EVERY_SLOTS, LEARNING_DAYS, STEPS_PER_SLOT, Conditions
from .exact_thermostat import follow_override
from .houses import House

Models: TypeAlias = dict[int, HomeModel]

ZONE = "house"
TANK = "tank"
# Planning with perfect knowledge need only have settled by the time that scoring begins.
_SETTLING_FROM_SLOT = (LEARNING_DAYS - 3) * SLOTS_PER_DAY


class Hub:
    """Runs a house on its own sensor and forecasts, starting with no knowledge of it."""

    def __init__(
        self, house: House, conditions: Conditions, planner: MakePlanner, has_aggregator: bool
    ) -> None:
        self.house, self.conditions = house, conditions
        self.building = Building(house, conditions.slots)
        self.heater = house.installation.start(conditions.outdoor_c, house.initial_c)
        self.is_powered = self.is_linked = True
        self.models: Models = {}
        """Each model that came into use, by the slot of the season in which it did."""
        self._planner, self._has_aggregator = planner, has_aggregator
        self.home = HomeController(has_aggregator=has_aggregator, planner=planner)
        self.zone = self.home.add_zone(ZONE, house.settings)
        if house.hot_water:
            self.home.add_tank(TANK, house.hot_water.settings)
        self._sensors: dict[str, SensorReading] = {}

    def begin_slot(self, now: datetime, index: int) -> None:
        """Meet the slot's mishaps, overrides and weather."""
        mishaps, was_powered, was_linked = self.house.mishaps, self.is_powered, self.is_linked
        self.is_powered = not mishaps.power_cut[index]
        self.is_linked = self.is_powered and self._has_link(index)
        if self.is_powered and not was_powered:
            self._restart()
        if self.is_linked and not was_linked:
            self.home.reconnected()
        follow_override(self.zone.household, self.house, self.conditions.first_slot, index)
        if self.is_powered:
            self._look_outside(now, index)

    def lesson(self, now: datetime, index: int) -> FitJob | HomeModel | None:
        """Return the fit that is due, or a model that needs none."""
        return self.zone.fit_job(now)

    def adopt(self, index: int, model: HomeModel) -> None:
        """Put a model to use, and remember when."""
        self.zone.adopt_model(model)
        self.models[index] = model

    def sense(self, now: datetime, step: int) -> None:
        """Read the room's sensor, and act on it."""
        self._sensors = {ZONE: SensorReading(self._measure(step), now)}
        self.act(now)

    def act(self, now: datetime) -> None:
        """Step the controller, and pass on what it writes."""
        while self.is_powered:
            readings = Readings(self._sensors, self.heater.reading(self.building.air_c))
            if (write := self.zone.step(now, readings).write) is None:
                break
            # The heater's new state is itself a change, so the controller sees it at once.
            self.heater.obey(write)

    def act_on_tank(self, now: datetime) -> None:
        """Step the tank's controller, if there is one, and pass on what it writes."""
        tank, cylinder = self.home.tanks.get(TANK), self.building.cylinder
        if tank and cylinder and self.is_powered:
            while write := tank.step(now, cylinder.readings()).write:
                cylinder.is_on = bool(write.turn_on)

    def advance(self, step: int) -> None:
        """Let the heater run, and the house warm or cool, for one step."""
        if self.is_powered:
            supply = self.heater.supply(self.building.air_c, step // STEPS_PER_SLOT)
        else:
            self.heater.lose_power()
            supply = Supply()
        self.building.advance(step, supply)

    def work(self, now: datetime) -> list[FromHome]:
        """Do the planning that is due, and return the messages that get out."""
        tank = self.home.tanks.get(TANK)
        messages, plan, tank_plan = [], self.zone.plan, tank and tank.plan
        while self.is_powered and (job := self.home.job(now)):
            messages += self.home.adopt(job.run())
        if self.zone.plan is not plan:
            self.act(now)
        if tank and tank.plan is not tank_plan:
            self.act_on_tank(now)
        return messages if self.is_linked else []

    def _restart(self) -> None:
        outlook, stored = Outlook.restore(self.home.outlook.dump()), self.zone.dump()
        tanks = self.home.tanks
        self.home = HomeController(
            outlook, has_aggregator=self._has_aggregator, planner=self._planner
        )
        self.zone = self.home.add_zone(ZONE, self.house.settings, stored)
        for key, tank in tanks.items():
            self.home.add_tank(key, tank.settings, tank.dump())

    def _has_link(self, index: int) -> bool:
        return not self.house.mishaps.link_down[index]

    def _measure(self, step: int) -> float | None:
        mishaps = self.house.mishaps
        if mishaps.sensor_down[step // STEPS_PER_SLOT]:
            return None
        noisy_c = self.building.air_c + float(mishaps.sensor_error_k[step])
        return round(noisy_c / mishaps.sensor_step_k) * mishaps.sensor_step_k

    def _look_outside(self, now: datetime, index: int) -> None:
        self.home.outlook.observe_outdoor(now, round(float(self.conditions.outdoor_c[index]), 1))
        self.home.outlook.observe_sun(now, self.conditions.sun_seen(index))
        if self.is_linked and index % FORECAST_EVERY_SLOTS == 0:
            self.home.outlook.set_forecast(self.conditions.forecast(index))
            self.home.outlook.set_sun_forecast(self.conditions.sun_forecast(index))


class TaughtHub(Hub):
    """Is given, day by day, the models that another hub learned of the same house."""

    def __init__(
        self, house: House, conditions: Conditions, planner: MakePlanner, taught: Models
    ) -> None:
        super().__init__(house, conditions, planner, has_aggregator=False)
        self._taught = taught

    def lesson(self, now: datetime, index: int) -> HomeModel | None:
        """Return the model that the other hub took up in this slot."""
        return self._taught.get(index)


class AllKnowingHub(Hub):
    """Has the exact model of the house's fabric, an exact sensor and a link that never fails.

    Weather, sun and gains reach it in advance, as the outdoor temperature that would have the
    same effect. It knows neither a heater's lag nor a heat pump's true COP, foresees neither power
    cuts nor people turning the heating up, and plans as any hub does. So it is no bound.
    """

    def sense(self, now: datetime, step: int) -> None:
        """Skip the steps within a slot where an exact plan leaves nothing to react to."""
        is_exact = self.house.installation.kind is HeaterKind.DIRECT
        is_as_planned = self.zone.plan is not None and self.zone.household.wishes.hold is None
        if step % STEPS_PER_SLOT == 0 or not (is_exact and is_as_planned):
            super().sense(now, step)

    def _has_link(self, index: int) -> bool:
        return True

    def _measure(self, step: int) -> float | None:
        return self.building.air_c

    def _look_outside(self, now: datetime, index: int) -> None:
        ahead = self.house.true_upsilon[index : index + MAX_HORIZON_SLOTS]
        equivalent_c = (ahead / (1 - self.house.true_dynamics.psi)).tolist()
        self.home.outlook.observe_outdoor(now, equivalent_c[0])
        if index % FORECAST_EVERY_SLOTS == 0:
            slots = enumerate(equivalent_c, self.conditions.first_slot + index)
            self.home.outlook.set_forecast((slot_start(slot), c) for slot, c in slots)

    def lesson(self, now: datetime, index: int) -> HomeModel | None:
        """Return the fabric's own model, once."""
        if self.zone.is_trusted or index < _SETTLING_FROM_SLOT:
            return None
        exact = Verdict(trusted=True, reason=Reason.TRUSTED, message="It is the house's own.")
        return HomeModel(**asdict(self.house.true_dynamics), verdict=exact, lead_errors_k={0: 0})
