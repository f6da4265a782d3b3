"""All that studies are made from, with the files already read, so that any machine can use it."""

from dataclasses import dataclass, field, replace
from datetime import date, datetime, time
from math import inf

from heatshift.arrays import FloatArray
from heatshift.errors import InputError
from heatshift.formats.grid.series import Series
from heatshift.formats.tables.time_zones import find_zone
from heatshift.learning.home_model import HomeModel
from heatshift.planner import Strategy
from heatshift.problem import DEFAULT_ALLOWANCE_K
from heatshift.slots import SLOTS_PER_DAY, slot_at

from ..fleet import Fleet
from ..scenarios import FULL_SIZE, Scenario, check_seed, make_fleet
from ..terms import FleetTerms
from . import additions
from .question import Study


@dataclass(frozen=True)
class Variant:
    """What a sweep varies from one run to the next."""

    day: date | None = None
    seed: int = 0
    allowance_k: float = DEFAULT_ALLOWANCE_K
    terms: FleetTerms = field(default_factory=FleetTerms)

    def __post_init__(self) -> None:
        check_seed(self.seed)
        if not 0 <= self.allowance_k < inf:
            raise InputError(f"--allowance must be 0 K or more, not {self.allowance_k}")


@dataclass(frozen=True, eq=False)
class StudyInputs:
    """A scenario or a fleet, and what is added to it. `series` has prices, or else net demand."""

    origin: Scenario | Fleet
    strategies: tuple[Strategy, ...]
    homes: int = FULL_SIZE
    fleet_name: str = ""
    series: Series | None = None
    series_name: str = ""
    is_market: bool = False
    models: tuple[tuple[str, HomeModel], ...] = ()
    heat_pumps: float = 0.0
    peak_limit_mw: float | None = None
    always_bound: bool = False

    def values_on(self, day: date | None) -> FloatArray | None:
        """Return the file's values from a local midnight, or raise if it does not cover them."""
        if self.series is None or day is None:
            return None
        slots = self.origin.slots if isinstance(self.origin, Fleet) else SLOTS_PER_DAY
        midnight = datetime.combine(day, time.min, find_zone(self.series.timezone))
        return self.series.over(slot_at(midnight), slots)

    def check(self, variant: Variant) -> None:
        """Raise whatever `study` would, without the time that a large scenario takes to draw."""
        replace(self, homes=1).study(variant)

    def study(self, variant: Variant) -> Study:
        """Make one day's fleet, and the question to ask of it."""
        values, day, priced = self.values_on(variant.day), variant.day, ""
        if isinstance(self.origin, Fleet):
            fleet, source = self.origin, self.fleet_name
        else:
            fleet = make_fleet(self.origin, self.homes, variant.seed)
            source = f"the {self.origin} scenario, seed {variant.seed}"
        if values is not None and day is not None:
            additions.need_quarter_hours(fleet, "--prices" if self.is_market else "--net-demand")
            if self.is_market:
                fleet = additions.on_market(fleet, values)
                priced = f"at the prices of {day} in {self.series_name}"
            else:
                fleet = additions.with_demand_shape(fleet, values, day)
                priced = f"with the shape of net demand on {day} in {self.series_name}"
        fleet = additions.with_learned_homes(fleet, self.models)
        fleet = additions.with_heat_pumps(fleet, self.heat_pumps, variant.seed)
        fleet = additions.with_peak_limit(fleet, self.peak_limit_mw)
        fleet, feeders = additions.under_terms(fleet, variant.terms)
        asked = self.strategies, variant.allowance_k, variant.seed, self.always_bound
        return Study(fleet, source, *asked, feeders, priced)
