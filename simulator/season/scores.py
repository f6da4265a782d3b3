"""A season's figures, over the days after the first week. Every case is counted in one way."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

import numpy as np

from heatshift.arrays import FloatArray
from heatshift.prices import KW_PER_MW
from heatshift.slots import SLOT_HOURS, SLOTS_PER_DAY, slot_start

from ..loading import Loading, limit_figures
from ..terms import Feeders
from .appliances import HeaterKind
from .cases import Case, Traces, prices_paid
from .conditions import LEARNING_DAYS, STEPS_PER_SLOT, Conditions, PowerSystem
from .houses import House, bounds_by_slot

COLD_K = 0.5
"""A room this far under its lower bound counts as cold: a thermostat's own swing is less."""
COOLER_K = 0.5
"""A second thermostat, set so much lower, shows what a kelvin costs in each house."""


@dataclass(frozen=True)
class ComfortScore:
    """Comfort while at home, from the true air temperature and the routine's bounds."""

    cold_share: float
    deviation_k: float
    mean_at_home_c: float


def comfort(air_c: FloatArray, bounds: FloatArray) -> ComfortScore:
    """Judge temperatures against rows of lower, upper, reference and occupancy, home by home."""
    lower_c, upper_c, reference_c, occupied = np.moveaxis(bounds, -1, 0)
    weight = occupied / (upper_c - lower_c)
    deviation_k = np.average(np.abs(air_c - reference_c), weights=weight, axis=-1)
    return ComfortScore(
        float(np.average(air_c < lower_c - COLD_K, weights=occupied)),
        float(np.mean(deviation_k)),
        float(np.average(air_c, weights=occupied)),
    )


@dataclass(frozen=True)
class Score:
    """`cost` is the system's on a grid, and the homes' `bills` on a tariff."""

    cost: float
    bills: float
    peak_mw: float
    mean_daily_peak_mw: float
    energy_kwh: float
    stored_heat_change_kwh: float
    cold_share: float
    worst_home_cold_share: float
    deviation_k: float
    mean_at_home_c: float
    starts_per_day: float


@dataclass(frozen=True, eq=False)
class Season:
    """Houses, conditions, what happened in each case, and under a cooler thermostat."""

    seed: int
    houses: Sequence[House]
    conditions: Conditions
    traces: Mapping[Case, Traces]
    cooler: Traces

    @cached_property
    def bounds(self) -> FloatArray:
        """By home and slot: lower, upper and reference temperatures, and occupancy."""
        slots = self.conditions.slots
        return np.array([bounds_by_slot(h.settings, self.conditions, slots) for h in self.houses])

    def demand_kw(self, case: Case) -> FloatArray:
        """Return all homes' heating in each slot, with net demand if there is a grid."""
        market, heating_kw = self.conditions.market, self.traces[case].heating_kw
        net_kw = (
            market.net_demand_kw[: self.conditions.slots] if isinstance(market, PowerSystem) else 0
        )
        return np.asarray(heating_kw.sum(axis=0) + net_kw)

    def bills(self, case: Case) -> FloatArray:
        """Return what each home pays in each slot."""
        heating_kw = self.traces[case].heating_kw
        prices = prices_paid(self.conditions, heating_kw)[: self.conditions.slots]
        return heating_kw * prices * SLOT_HOURS

    def daily_cost(self, case: Case) -> FloatArray:
        """Return each day's cost: the system's on a grid, and the homes' bills on a tariff."""
        market = self.conditions.market
        if isinstance(market, PowerSystem):
            days = self.demand_kw(case).reshape(-1, SLOTS_PER_DAY)
            return np.array([market.curve.generation_cost(day) for day in days])
        return np.asarray(self.bills(case).sum(axis=0).reshape(-1, SLOTS_PER_DAY).sum(axis=1))

    @cached_property
    def scores(self) -> dict[Case, Score]:
        """Each case's figures."""
        return {case: self._score(case) for case in self.traces}

    def saving(self, case: Case) -> float:
        """Return a case's saving as a fraction of the thermostat's cost."""
        thermostat = self.scores[Case.THERMOSTAT].cost
        return (thermostat - self.scores[case].cost) / abs(thermostat) if thermostat else 0.0

    @cached_property
    def feeders(self) -> Feeders | None:
        """The feeders, if the homes are on any."""
        return self.conditions.feeders(len(self.houses))

    def loadings(self, case: Case) -> dict[str, Loading]:
        """Return the real load against each kind of limit that there is, `feeder` or `fleet`."""
        scored, terms, found = self.conditions.scored, self.conditions.terms, {}
        heating_kw = self.traces[case].heating_kw[:, scored]
        if feeders := self.feeders:
            load_kw = feeders.other_kw[:, scored].copy()
            np.add.at(load_kw, feeders.of_home, heating_kw)
            found["feeder"] = Loading(load_kw, feeders.limit_kw[:, scored])
        if terms and terms.fleet_limit_mw:
            load_kw = heating_kw.sum(axis=0, keepdims=True)
            found["fleet"] = Loading(
                load_kw, np.full_like(load_kw, terms.fleet_limit_mw * KW_PER_MW)
            )
        return found

    @cached_property
    def by_heater(self) -> dict[HeaterKind, dict[str, Any]]:
        """For each kind of heater, the least, median and most that a house saves on its bill."""
        ours, timer, plain = (
            self._scored_bills(case, self.traces[case].rooms_kw)
            for case in (Case.HEATSHIFT, Case.TIMER, Case.THERMOSTAT)
        )
        savings = {
            "saving": (ours, plain),
            "saving_at_equal_temperature": (ours, plain + self._cost_of_being_as_warm()),
            "timer_saving": (timer, plain),
        }
        kinds = np.array([house.installation.kind for house in self.houses])
        return {
            kind: {"homes": int(chosen.sum())}
            | {name: _range(new[chosen], old[chosen]) for name, (new, old) in savings.items()}
            for kind in HeaterKind
            if (chosen := kinds == kind).any()
        }

    @cached_property
    def hot_water(self) -> dict[str, Any] | None:
        """The same for tanks against being left on, and each case's share of water too cold."""
        wanted = [house.hot_water.litres for house in self.houses if house.hot_water]
        if not wanted:
            return None
        ours, timer, plain = (
            self._scored_bills(case, self.traces[case].tank_kw)
            for case in (Case.HEATSHIFT, Case.TIMER, Case.THERMOSTAT)
        )
        first_step = self.conditions.scored.start * STEPS_PER_SLOT
        litres = float(np.array(wanted)[:, first_step:].sum())
        return {
            "homes": len(wanted),
            "saving": _range(ours, plain),
            "timer_saving": _range(timer, plain),
            "cold_share": {
                case.value: float(traces.cold_litres[:, first_step:].sum()) / litres
                for case, traces in self.traces.items()
            },
        }

    def _scored_bills(self, case: Case, kw: FloatArray) -> FloatArray:
        """Return what each home pays for a part of its load."""
        scored = self.conditions.scored
        prices = prices_paid(self.conditions, self.traces[case].heating_kw)[scored]
        return np.asarray(kw[:, scored] @ prices * SLOT_HOURS)

    def _cost_of_being_as_warm(self) -> FloatArray:
        """Return what each thermostat's bill would change by at Heatshift's mean temperature."""
        scored, plain = self.conditions.scored, self.traces[Case.THERMOSTAT]
        at_home = np.repeat(self.bounds[:, scored, 3], STEPS_PER_SLOT, axis=1)
        plain_c, cooler_c, ours_c = (
            np.average(each.air_c[:, scored.start * STEPS_PER_SLOT :], axis=1, weights=at_home)
            for each in (plain, self.cooler, self.traces[Case.HEATSHIFT])
        )
        prices = prices_paid(self.conditions, plain.heating_kw)[scored]
        dearer = (plain.heating_kw - self.cooler.heating_kw)[:, scored] @ prices * SLOT_HOURS
        # In mild weather neither thermostat may heat at all.
        return np.asarray(dearer / np.maximum(plain_c - cooler_c, 1e-9) * (ours_c - plain_c))

    def _score(self, case: Case) -> Score:
        traces, scored = self.traces[case], self.conditions.scored
        first_step = scored.start * STEPS_PER_SLOT
        air_c = traces.air_c[:, first_step:]
        bounds = np.repeat(self.bounds[:, scored], STEPS_PER_SLOT, axis=1)
        daily_peaks_kw = self.demand_kw(case)[scored].reshape(-1, SLOTS_PER_DAY).max(axis=1)
        starts = np.count_nonzero(
            traces.is_on[:, first_step:] > traces.is_on[:, first_step - 1 : -1]
        )
        stored_kwh = sum(
            house.fabric.air_capacity * air[[first_step - 1, -1]]
            + house.fabric.mass_capacity * mass[[first_step - 1, -1]]
            for house, air, mass in zip(self.houses, traces.air_c, traces.mass_c, strict=True)
        )
        return Score(
            cost=float(self.daily_cost(case)[LEARNING_DAYS:].sum()),
            bills=float(self.bills(case)[:, scored].sum()),
            peak_mw=float(daily_peaks_kw.max()) / KW_PER_MW,
            mean_daily_peak_mw=float(daily_peaks_kw.mean()) / KW_PER_MW,
            energy_kwh=float(traces.heating_kw[:, scored].sum()) * SLOT_HOURS,
            stored_heat_change_kwh=float(np.diff(stored_kwh)[0]),
            worst_home_cold_share=max(each.cold_share for each in map(comfort, air_c, bounds)),
            starts_per_day=int(starts) / len(self.houses) / len(daily_peaks_kw),
            **asdict(comfort(air_c, bounds)),
        )

    def summary(self) -> dict[str, Any]:
        """Return the contents of summary.json."""
        days, terms = self.conditions.slots // SLOTS_PER_DAY, self.conditions.terms
        return {
            "version": 1,
            "homes": len(self.houses),
            "days": days,
            "scored_days": days - LEARNING_DAYS,
            "seed": self.seed,
            "start": slot_start(self.conditions.first_slot).isoformat(),
            "market": "grid" if isinstance(self.conditions.market, PowerSystem) else "tariff",
            "saving": self.saving(Case.HEATSHIFT),
            "saving_with_perfect_knowledge": self.saving(Case.PERFECT_KNOWLEDGE),
            "cold_share": self.scores[Case.HEATSHIFT].cold_share,
            "trusted_on_day": self.traces[Case.HEATSHIFT].trusted_on_day,
            "by_heater": self.by_heater,
            **({"hot_water": self.hot_water} if self.hot_water else {}),
            **(asdict(terms) | {"headroom": self.conditions.headroom} if terms else {}),
            "cases": {
                case.value: {"saving": self.saving(case), **asdict(score)}
                | limit_figures(self.loadings(case))
                for case, score in self.scores.items()
            },
        }


def _range(bills: FloatArray, plain_bills: FloatArray) -> dict[str, float] | None:
    """Return the spread of savings over the houses that had a bill to save on."""
    billed = plain_bills > 0
    if not billed.any():
        return None
    savings = np.percentile(1 - bills[billed] / plain_bills[billed], [0, 50, 100]).tolist()
    return dict(zip(("least", "median", "most"), savings, strict=True))
