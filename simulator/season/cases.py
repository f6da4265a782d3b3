"""The ways in which a season runs the same houses."""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from datetime import datetime, timedelta
from enum import StrEnum
from functools import cached_property, partial

import numpy as np

from heatshift.arrays import BoolArray, FloatArray
from heatshift.control import FitJob
from heatshift.learning.home_model import HomeModel
from heatshift.planner import Strategy
from heatshift.slots import SLOTS_PER_DAY, slot_start

from ..kernels.planners import CompiledPlanner
from .building import AIR_C, COLD_LITRES, DRAWN_KW, MASS_C, TANK_KW
from .conditions import STEP_MINUTES, STEPS_PER_SLOT, Conditions, PowerSystem
from .exact_thermostat import run_thermostat
from .houses import House
from .hub import AllKnowingHub, Hub, Models, TaughtHub
from .markets import Marketplace, Tariff, TurnTaking


class Case(StrEnum):
    """What controls the houses."""

    THERMOSTAT = "thermostat"
    TIMER = "timer"
    UNCOORDINATED = "uncoordinated"
    HEATSHIFT = "heatshift"
    PERFECT_KNOWLEDGE = "perfect_knowledge"


@dataclass(frozen=True, eq=False)
class Traces:
    """Every home's `Building.trace`, and the models that it learned."""

    values: FloatArray
    models: Sequence[Models] = ()

    @property
    def is_on(self) -> BoolArray:
        """Whether each heater runs in each step."""
        return self.values[..., DRAWN_KW] > 0

    @property
    def air_c(self) -> FloatArray:
        """Each room at the end of each step."""
        return self.values[..., AIR_C]

    @property
    def mass_c(self) -> FloatArray:
        """Each house's mass at the end of each step."""
        return self.values[..., MASS_C]

    @property
    def trusted_on_day(self) -> list[float | None]:
        """How many days each home took to trust a model; None if it never did."""
        return [
            min(
                (slot / SLOTS_PER_DAY for slot, m in each.items() if m.verdict.trusted),
                default=None,
            )
            for each in self.models
        ]

    @cached_property
    def heating_kw(self) -> FloatArray:
        """Each home's mean power in each slot, for its rooms and its hot water."""
        return self.rooms_kw + self.tank_kw

    @property
    def rooms_kw(self) -> FloatArray:
        """The same for its rooms alone."""
        return self._by_slot(DRAWN_KW)

    @property
    def tank_kw(self) -> FloatArray:
        """The same for its hot water alone."""
        return self._by_slot(TANK_KW)

    @property
    def cold_litres(self) -> FloatArray:
        """The hot water that came too cold in each step."""
        return self.values[..., COLD_LITRES]

    def _by_slot(self, column: int) -> FloatArray:
        by_slot = self.values[..., column].reshape(len(self.values), -1, STEPS_PER_SLOT)
        return np.asarray(by_slot.mean(axis=2))


def run_thermostats(
    houses: Sequence[House], conditions: Conditions, has_timer: bool = False, offset_k: float = 0.0
) -> Traces:
    """Run plain thermostats, perhaps with a fixed timer, or set warmer or cooler."""
    run = partial(run_thermostat, has_timer=has_timer, offset_k=offset_k)
    return Traces(np.array([run(house, conditions) for house in houses]))


def prices_paid(conditions: Conditions, heating_kw: FloatArray) -> FloatArray:
    """Return the tariff, or the grid's prices at this heating load, which repeats past the end."""
    market = conditions.market
    if not isinstance(market, PowerSystem):
        return market
    total_kw = heating_kw.sum(axis=0)
    beyond = np.resize(total_kw[-SLOTS_PER_DAY:], len(market.net_demand_kw) - len(total_kw))
    return market.curve.generation_prices(market.net_demand_kw + np.append(total_kw, beyond))


def run_heatshift(
    houses: Sequence[House],
    conditions: Conditions,
    *,
    knows_all: bool = False,
    on_day: Callable[[], object] | None = None,
    pool: Executor | None = None,
) -> Traces:
    """Run homes that take turns if there is an aggregator, or else follow the tariff."""
    make_hub, market = AllKnowingHub if knows_all else Hub, conditions.market
    hubs = [make_hub(h, conditions, CompiledPlanner, conditions.has_aggregator) for h in houses]
    if isinstance(market, PowerSystem) or conditions.has_aggregator:
        return _run(hubs, conditions, TurnTaking(hubs, conditions, knows_all), on_day, pool)
    return _run(hubs, conditions, Tariff(hubs, conditions, market, knows_all), on_day, pool)


def run_uncoordinated(
    houses: Sequence[House], conditions: Conditions, prices: FloatArray, models: Sequence[Models]
) -> Traces:
    """Run homes that each minimise their own bill, within their bounds, at fixed prices."""
    planner = partial(CompiledPlanner, strategy=Strategy.UNCOORDINATED)
    hubs = [
        TaughtHub(house, conditions, planner, taught)
        for house, taught in zip(houses, models, strict=True)
    ]
    return _run(hubs, conditions, Tariff(hubs, conditions, prices, foreseen=False))


def _run(
    hubs: Sequence[Hub],
    conditions: Conditions,
    market: Marketplace,
    on_day: Callable[[], object] | None = None,
    pool: Executor | None = None,
) -> Traces:
    for index in range(conditions.slots):
        now = slot_start(conditions.first_slot + index)
        for hub in hubs:
            hub.begin_slot(now, index)
        _learn(hubs, now, index, pool)
        _run_slot(hubs, market, now, index)
        if on_day and (index + 1) % SLOTS_PER_DAY == 0:
            on_day()
    return Traces(np.array([hub.building.trace for hub in hubs]), [hub.models for hub in hubs])


def _learn(hubs: Sequence[Hub], now: datetime, index: int, pool: Executor | None) -> None:
    lessons = {hub: hub.lesson(now, index) for hub in hubs if hub.is_powered}
    jobs = {hub: lesson for hub, lesson in lessons.items() if isinstance(lesson, FitJob)}
    fitted = (pool.map if pool else map)(FitJob.run, jobs.values())
    for hub, lesson in (lessons | dict(zip(jobs, fitted, strict=True))).items():
        if isinstance(lesson, HomeModel):
            hub.adopt(index, lesson)


def _run_slot(hubs: Sequence[Hub], market: Marketplace, now: datetime, index: int) -> None:
    market.begin_slot(now, index)
    for step in range(index * STEPS_PER_SLOT, (index + 1) * STEPS_PER_SLOT):
        for hub in hubs:
            hub.sense(now, step)
            hub.act_on_tank(now)
        market.settle(now)
        for hub in hubs:
            hub.advance(step)
        now += timedelta(minutes=STEP_MINUTES)
