"""Everything that a planner needs to know about one zone over one horizon."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from .arrays import FloatArray, Schedule
from .comfort import Comfort
from .errors import InputError
from .model import Dynamics

DEFAULT_ALLOWANCE_K = 0.25
MAX_LEVELS = 16
"""Planning time grows with the levels, and a modulating heater gains little from more than five."""


@dataclass(frozen=True, eq=False)
class Levels:
    """What a heater gives and draws, as two tables with a row for each slot.

    `heat` is a share of gamma, and never falls along a row. Level 0 is off. A level that is taken
    away in a slot, as by a power limit, has infinite `kw` there.
    """

    heat: FloatArray
    kw: FloatArray

    def __post_init__(self) -> None:
        heat, kw = (np.array(table, float, order="C") for table in (self.heat, self.kw))
        if heat.ndim != 2 or heat.shape != kw.shape or not 2 <= heat.shape[1] <= MAX_LEVELS:
            raise InputError(f"heat and kW must be tables of slots by 2 to {MAX_LEVELS} levels")
        if heat[:, 0].any() or kw[:, 0].any():
            raise InputError("level 0 must be off, with no heat and no power")
        if not (np.isfinite(heat).all() and (np.diff(heat) >= 0).all()):
            raise InputError("each level's heat must be a number, and no less than the last's")
        if not (kw >= 0).all():
            raise InputError("each level must draw 0 kW or more")
        object.__setattr__(self, "heat", heat)
        object.__setattr__(self, "kw", kw)

    @classmethod
    def on_off(cls, slots: int, power_kw: float) -> "Levels":
        """Return the two levels of a heater that is either off or at full power."""
        heat = np.tile([0.0, 1.0], (slots, 1))
        return cls(heat, heat * power_kw)

    def capped(self, max_kw: ArrayLike) -> "Levels":
        """Take away the levels that draw more than `max_kw`: one figure, or one for each slot."""
        room_kw = np.asarray(max_kw, float).reshape(-1, 1)
        if len(room_kw) not in (1, len(self.kw)) or np.isnan(room_kw).any():
            raise InputError(f"a power limit needs a number for each of {len(self.kw)} slots")
        # A limit that is worked out as a difference may round to just under a level that fits it.
        return Levels(self.heat, np.where(self.kw <= room_kw.clip(0) + 1e-9, self.kw, np.inf))


@dataclass(frozen=True)
class RunLimits:
    """A heater's minimum on and off times in slots, and the run now under way.

    `held` is how many slots the heater has been in its present state; None means long enough.
    A run that the horizon cuts short is allowed, because it carries on afterwards.
    """

    min_on: int = 1
    min_off: int = 1
    is_on: bool = False
    held: int | None = None

    def __post_init__(self) -> None:
        if min(self.min_on, self.min_off) < 1 or (self.held or 0) < 0:
            raise InputError("minimum on and off times must be at least one slot")

    def minimum(self, on: bool) -> int:
        """Return the shortest run, on or off."""
        return self.min_on if on else self.min_off

    @property
    def locked(self) -> int:
        """The number of slots for which the heater must stay as it is."""
        return 0 if self.held is None else max(0, self.minimum(self.is_on) - self.held)

    def allow(self, schedule: Schedule) -> bool:
        """Say whether a schedule keeps the minimum times."""
        state, locked = self.is_on, self.locked
        for on in (schedule > 0).tolist():
            if on != state:
                if locked > 0:
                    return False
                state, locked = on, self.minimum(on)
            locked -= 1
        return True


@dataclass(frozen=True, eq=False)
class HeatingProblem:
    """A zone's physics, starting state, weather, comfort and heater.

    With no `levels` the heater is off or draws `power_kw`, and schedules are bool.
    """

    dynamics: Dynamics
    initial_c: float
    upsilon: FloatArray
    comfort: Comfort
    power_kw: float
    initial_mass_c: float | None = None
    limits: RunLimits = field(default_factory=RunLimits)
    allowance_k: float = DEFAULT_ALLOWANCE_K
    levels: Levels | None = None

    def __post_init__(self) -> None:
        if not 0 < len(self.upsilon) == len(self.comfort.lower_c):
            raise InputError("weather and comfort must cover the same slots, and at least one")
        if not (np.isfinite(self.upsilon).all() and np.isfinite(self.initial_state).all()):
            raise InputError("the starting temperature and the weather must be numbers")
        if not 0 < self.power_kw < np.inf:
            raise InputError(f"the heater's power must be above 0 kW, not {self.power_kw}")
        if not 0 <= self.allowance_k < np.inf:
            raise InputError(f"the allowance must be 0 K or more, not {self.allowance_k}")
        if self.levels is not None and len(self.levels.kw) != self.slots:
            raise InputError("the heater's levels must cover the same slots as the weather")

    @property
    def slots(self) -> int:
        """The length of the horizon."""
        return len(self.upsilon)

    @property
    def initial_state(self) -> tuple[float, float]:
        """Air and mass temperatures at the start; the mass defaults to the air's."""
        mass_c = self.initial_c if self.initial_mass_c is None else self.initial_mass_c
        return float(self.initial_c), float(mass_c)

    @cached_property
    def heater(self) -> Levels:
        """The heater's levels, which are two if it is on/off."""
        return self.levels or Levels.on_off(self.slots, self.power_kw)

    @cached_property
    def binding_limits(self) -> RunLimits:
        """The minimum times, with the run under way cut short where a power limit stops it."""
        limits, stopped = self.limits, np.isinf(self.heater.kw[: self.limits.locked, 1:]).all(1)
        if limits.is_on and stopped.any():
            return replace(limits, held=limits.min_on - int(stopped.argmax()))
        return limits

    def as_schedule(self, levels: ArrayLike) -> Schedule:
        """Return level numbers as a schedule of this problem's type."""
        return np.array(levels, bool if self.levels is None else np.uint8)

    def allows(self, schedule: Schedule) -> bool:
        """Say whether the heater can follow a schedule: its levels, and its minimum times."""
        if (
            len(schedule) != self.slots
            or not np.isin(schedule, range(self.heater.kw.shape[1])).all()
        ):
            return False
        return bool(np.isfinite(self.load_kw(schedule)).all()) and self.binding_limits.allow(
            schedule
        )

    def heat(self, schedule: Schedule) -> FloatArray:
        """Return the heat given in each slot, as a share of gamma."""
        return (
            np.array(schedule, float) if self.levels is None else chosen(self.levels.heat, schedule)
        )

    def load_kw(self, schedule: Schedule) -> FloatArray:
        """Return the power drawn in each slot."""
        return chosen(self.heater.kw, schedule)

    def trajectory(self, schedule: Schedule) -> tuple[FloatArray, FloatArray]:
        """Return the air and mass temperatures at the end of each slot."""
        return self.dynamics.simulate(*self.initial_state, self.heat(schedule), self.upsilon)

    def temperatures(self, schedule: Schedule) -> FloatArray:
        """Return the air temperature at the end of each slot."""
        return self.trajectory(schedule)[0]


def chosen(table: FloatArray, schedule: Schedule) -> FloatArray:
    """Return the entry that a schedule picks from each row of a table by slot and level."""
    return table[np.arange(len(table)), np.asarray(schedule, np.intp)]
