"""Many homes as arrays, with the grid that they share."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from heatshift.arrays import BoolArray, FloatArray, IntArray, Schedule
from heatshift.comfort import Comfort
from heatshift.cost import DEFAULT_SPREAD, Cost, Groups
from heatshift.cost_terms import FLEET
from heatshift.model import Dynamics
from heatshift.prices import KW_PER_MW, CostCurve, exact_kw
from heatshift.problem import DEFAULT_ALLOWANCE_K, HeatingProblem, Levels

MAX_HOMES = 1_000_000
PER_HOME = ("psi", "gamma", "mass_coupling", "mass_rate", "power_kw", "initial_c")
PER_SLOT = ("upsilon", "lower_c", "upper_c", "occupied")


@dataclass(frozen=True, eq=False)
class Fleet:
    """H homes over N slots. Arrays in `PER_HOME` have shape H, and those in `PER_SLOT` H x N.

    `learned` names, by index, the homes whose model came from a real log.

    With `price_per_kwh` (N) the fleet buys on a market, and `curve` and net demand are not used.
    `spread` is then as in `heatshift.cost`, and None for the default. `feeder` (H) numbers each
    home's feeder from 0. `feeder_limit_kw` (F x N) and `fleet_limit_mw` (N) are the room for
    heating, and infinite where there is no limit.

    Homes marked in `heat_pump` (H) have `pump_levels`, whose kW are for each kW of `power_kw`.
    Their schedules hold levels, so a fleet with any has uint8 schedules and not bool ones.
    """

    psi: FloatArray
    gamma: FloatArray
    mass_coupling: FloatArray
    mass_rate: FloatArray
    power_kw: FloatArray
    initial_c: FloatArray
    upsilon: FloatArray
    lower_c: FloatArray
    upper_c: FloatArray
    occupied: BoolArray
    net_demand_mw: FloatArray
    curve: CostCurve
    step_hours: float
    learned: dict[int, str] = field(default_factory=dict)
    price_per_kwh: FloatArray | None = None
    spread: float | None = None
    feeder: IntArray | None = None
    feeder_limit_kw: FloatArray | None = None
    fleet_limit_mw: FloatArray | None = None
    heat_pump: BoolArray | None = None
    pump_levels: Levels | None = None

    @property
    def homes(self) -> int:
        """How many homes there are."""
        return len(self.psi)

    @property
    def slots(self) -> int:
        """The length of the horizon."""
        return len(self.net_demand_mw)

    @cached_property
    def net_demand_kw(self) -> FloatArray:
        """Net demand as the ledger holds it."""
        return exact_kw(self.net_demand_mw * KW_PER_MW)

    @cached_property
    def ledger_power_kw(self) -> FloatArray:
        """Each heater's power as the ledger holds it."""
        return exact_kw(self.power_kw)

    def ledger_demand_kw(self, schedules: Schedule) -> FloatArray:
        """Return net demand plus heating, as the ledger holds it."""
        return self.net_demand_kw + self.heating_kw(schedules)

    @cached_property
    def has_levels(self) -> BoolArray:
        """Whether each home is a heat pump."""
        if self.heat_pump is None or self.pump_levels is None:
            return np.zeros(self.homes, bool)
        return self.heat_pump

    @cached_property
    def group(self) -> IntArray:
        """Each home's group, as `heatshift.cost` numbers them."""
        if self.feeder is None or self.feeder_limit_kw is None:
            return np.full(self.homes, FLEET)
        return self.feeder.astype(np.int64) + 1

    def cost(self, schedules: Schedule) -> Cost:
        """Return the terms of this fleet's cost, loaded with some schedules."""
        load_kw = np.vstack((self.heating_kw(schedules), self.feeder_kw(schedules)))
        limit_kw = np.full(load_kw.shape, np.inf)
        if self.fleet_limit_mw is not None:
            limit_kw[FLEET] = self.fleet_limit_mw * KW_PER_MW
        if len(limit_kw) > 1:
            limit_kw[1:] = self.feeder_limit_kw
        groups = Groups.of(self.power_kw, self.group, load_kw, limit_kw)
        if self.price_per_kwh is None:
            return Cost.on_curve(self.curve, self.net_demand_kw, groups)
        spread = DEFAULT_SPREAD if self.spread is None else self.spread
        return Cost.on_market(self.price_per_kwh, spread, groups)

    def loads_kw(self, schedules: Schedule, homes: slice = slice(None)) -> FloatArray:
        """Return what each of some homes draws in each slot, given the whole fleet's schedules."""
        levels, power_kw = schedules[homes].view(np.uint8), self.ledger_power_kw[homes, None]
        loads_kw: FloatArray = levels * power_kw
        if self.pump_levels and (pumps := self.has_levels[homes]).any():
            shares = self.pump_levels.kw[np.arange(self.slots), levels[pumps]]
            loads_kw[pumps] = exact_kw(shares * power_kw[pumps])
        return loads_kw

    def heating_kw(self, schedules: Schedule) -> FloatArray:
        """Return the whole fleet's heating in each slot."""
        blocks = [self.loads_kw(schedules, homes).sum(axis=0) for homes in self._blocks()]
        return np.asarray(np.sum(blocks, axis=0))

    def feeder_kw(self, schedules: Schedule) -> FloatArray:
        """Return the heating on each feeder in each slot (F x N)."""
        if self.feeder is None or self.feeder_limit_kw is None:
            return np.zeros((0, self.slots))
        total = np.zeros(self.feeder_limit_kw.shape)
        for homes in self._blocks():
            np.add.at(total, self.feeder[homes], self.loads_kw(schedules, homes))
        return total

    def bills(self, schedules: Schedule, prices_per_kwh: FloatArray) -> FloatArray:
        """Return what each home pays for its heating."""
        blocks = [self.loads_kw(schedules, homes) @ prices_per_kwh for homes in self._blocks()]
        return np.concatenate(blocks) * self.step_hours

    def _blocks(self) -> list[slice]:
        # A floating-point copy of all H x N would add a fifth to the memory that a run needs.
        return [slice(first, first + 1000) for first in range(0, self.homes, 1000)]

    def levels(self, home: int) -> Levels | None:
        """Return a heat pump's levels, or None for an on/off heater."""
        if self.pump_levels is None or not self.has_levels[home]:
            return None
        kw = exact_kw(self.pump_levels.kw * self.ledger_power_kw[home])
        return Levels(self.pump_levels.heat, kw)

    def problem(self, home: int, allowance_k: float = DEFAULT_ALLOWANCE_K) -> HeatingProblem:
        """Return one home as the core sees it."""
        physics = (self.psi, self.gamma, self.mass_coupling, self.mass_rate)
        return HeatingProblem(
            Dynamics(*(float(values[home]) for values in physics)),
            float(self.initial_c[home]),
            self.upsilon[home],
            Comfort(self.lower_c[home], self.upper_c[home], self.occupied[home]),
            float(self.ledger_power_kw[home]),
            allowance_k=allowance_k,
            levels=self.levels(home),
        )

    def evenly_spaced(self, count: int) -> IntArray:
        """Pick up to so many homes, from all through the fleet."""
        return np.unique(np.linspace(0, self.homes - 1, count).astype(np.int64))

    def sample(self, homes: IntArray) -> "Fleet":
        """Return some of the homes, with the grid and each limit shrunk to match."""
        share = float(self.power_kw[homes].sum() / self.power_kw.sum())
        limit, changes = self.curve.peak_limit_mw, dict[str, Any]()
        for name in (*PER_HOME, *PER_SLOT, "heat_pump"):
            if (values := getattr(self, name)) is not None:
                changes[name] = values[homes]
        if self.fleet_limit_mw is not None:
            changes["fleet_limit_mw"] = self.fleet_limit_mw * share
        if self.feeder is not None and self.feeder_limit_kw is not None:
            kept, changes["feeder"] = np.unique(self.feeder[homes], return_inverse=True)
            shares = np.bincount(changes["feeder"]) / np.bincount(self.feeder)[kept]
            changes["feeder_limit_kw"] = self.feeder_limit_kw[kept] * shares[:, None]
        return replace(
            self,
            **changes,
            net_demand_mw=self.net_demand_mw * share,
            curve=CostCurve(self.curve.a / share, self.curve.b, limit and limit * share),
            learned={},
        )
