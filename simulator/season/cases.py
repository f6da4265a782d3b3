"""The four ways in which a season runs the same houses."""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from datetime import datetime, timedelta
from enum import StrEnum
from functools import partial

import numpy as np

from heatshift.arrays import FloatArray
from heatshift.control import FitJob
from heatshift.learning.home_model import HomeModel
from heatshift.planner import Strategy
from heatshift.slots import slot_start

from ..kernels.planners import CompiledPlanner
from .conditions import DAY_SLOTS, Conditions, PowerSystem
from .houses import STEP_SECONDS, STEPS_PER_SLOT, House
from .hub import AllKnowingHub, Hub, Models, TaughtHub
from .markets import Market, Tariff, TurnTaking
from .thermostat import run_thermostat


class Case(StrEnum):
    THERMOSTAT = "thermostat"
    UNCOORDINATED = "uncoordinated"
    HEATSHIFT = "heatshift"
    PERFECT_KNOWLEDGE = "perfect_knowledge"


@dataclass(frozen=True, eq=False)
class Traces:
    """Every home's `Building.trace`, and the models that it learned."""

    values: FloatArray
    models: Sequence[Models] = ()

    @property
    def is_on(self) -> FloatArray:
        return self.values[..., 0]

    @property
    def air_c(self) -> FloatArray:
        return self.values[..., 1]

    @property
    def mass_c(self) -> FloatArray:
        return self.values[..., 2]

    @property
    def trusted_on_day(self) -> list[float | None]:
        """How many days each home took to trust a model; None if it never did."""
        return [
            min((slot / DAY_SLOTS for slot, m in each.items() if m.verdict.trusted), default=None)
            for each in self.models
        ]

    def heating_kw(self, houses: Sequence[House]) -> FloatArray:
        """Return each home's mean power in each slot."""
        shares = self.is_on.reshape(len(houses), -1, STEPS_PER_SLOT).mean(axis=2)
        return np.asarray(shares * [[house.settings.power_kw] for house in houses])


def run_thermostats(houses: Sequence[House], conditions: Conditions) -> Traces:
    return Traces(np.array([run_thermostat(h, conditions, CompiledPlanner) for h in houses]))


def prices_paid(conditions: Conditions, heating_kw: FloatArray) -> FloatArray:
    """Return the tariff, or the grid's prices at this heating load, which repeats past the end."""
    market = conditions.market
    if not isinstance(market, PowerSystem):
        return market
    total_kw = heating_kw.sum(axis=0)
    beyond = np.resize(total_kw[-DAY_SLOTS:], len(market.net_demand_kw) - len(total_kw))
    return market.curve.generation_prices(market.net_demand_kw + np.append(total_kw, beyond))


def run_heatshift(
    houses: Sequence[House],
    conditions: Conditions,
    *,
    knows_all: bool = False,
    on_day: Callable[[], object] | None = None,
    pool: Executor | None = None,
) -> Traces:
    """Run homes that take turns on a grid, or follow the tariff if there is one."""
    market, make_hub = conditions.market, AllKnowingHub if knows_all else Hub
    hubs = [
        make_hub(h, conditions, CompiledPlanner, isinstance(market, PowerSystem)) for h in houses
    ]
    if isinstance(market, PowerSystem):
        return _run(hubs, conditions, TurnTaking(hubs, conditions, market), on_day, pool)
    return _run(
        hubs, conditions, Tariff(hubs, conditions, market, foreseen=knows_all), on_day, pool
    )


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
    market: Market,
    on_day: Callable[[], object] | None = None,
    pool: Executor | None = None,
) -> Traces:
    for index in range(conditions.slots):
        now = slot_start(conditions.first_slot + index)
        for hub in hubs:
            hub.begin_slot(now, index)
        _learn(hubs, now, index, pool)
        _run_slot(hubs, market, now, index)
        if on_day and (index + 1) % DAY_SLOTS == 0:
            on_day()
    return Traces(np.array([hub.building.trace for hub in hubs]), [hub.models for hub in hubs])


def _learn(hubs: Sequence[Hub], now: datetime, index: int, pool: Executor | None) -> None:
    lessons = {hub: hub.lesson(now, index) for hub in hubs if hub.is_powered}
    jobs = {hub: lesson for hub, lesson in lessons.items() if isinstance(lesson, FitJob)}
    fitted = (pool.map if pool else map)(FitJob.run, jobs.values())
    for hub, lesson in (lessons | dict(zip(jobs, fitted, strict=True))).items():
        if isinstance(lesson, HomeModel):
            hub.adopt(index, lesson)


def _run_slot(hubs: Sequence[Hub], market: Market, now: datetime, index: int) -> None:
    market.begin_slot(now, index)
    for step in range(index * STEPS_PER_SLOT, (index + 1) * STEPS_PER_SLOT):
        for hub in hubs:
            hub.sense(now, step)
        market.settle(now)
        for hub in hubs:
            hub.building.advance(step, hub.is_on)
        now += timedelta(seconds=STEP_SECONDS)
