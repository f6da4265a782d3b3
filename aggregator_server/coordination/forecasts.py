"""Net demand or market prices for a run: what the operator supplied, and what stands in."""

import logging
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from heatshift.arrays import BoolArray, FloatArray
from heatshift.errors import HeatshiftError, InputError
from heatshift.formats.grid.series import Series
from heatshift.slots import MAX_HORIZON_SLOTS, SLOT_HOURS, SLOTS_PER_DAY, SLOTS_PER_HOUR

LOOK_BACK_DAYS = 7
LOOK_AHEAD_DAYS = 14
# A number that has lost a digit is at most a tenth of what it was, and no real step is like it.
_CUT_SHARE, _CUT_STEPS = 0.2, 3.0

_LOGGER = logging.getLogger(__name__)


class Quantity(NamedTuple):
    """What is forecast. Gaps are worth a note only in a run's first `expected_slots`."""

    name: str
    setting: str
    largest: float
    unit: str
    expected_slots: int
    if_none: str


NET_DEMAND = Quantity(
    "net demand",
    "net_demand_mw",
    1e7,
    "MW",
    MAX_HORIZON_SLOTS,
    "prices follow the homes' demand alone",
)
# Just before a day-ahead market publishes, it has priced only the next seven hours or so.
MARKET_PRICES = Quantity(
    "price", "market_prices", 1e6, "a kWh", 6 * SLOTS_PER_HOUR, "homes are told that energy is free"
)


@dataclass(frozen=True, eq=False)
class Forecast:
    """A value for each slot. `note` says what stands in where it is `missing`, or is None."""

    values: FloatArray
    missing: BoolArray
    note: str | None


class ForecastFile:
    """A file that another program rewrites. `kept` holds the last good value for each slot."""

    def __init__(
        self, path: Path, read: Callable[[Path], Series], kept: Mapping[int, float] | None = None
    ) -> None:
        self.kept = dict(kept or {})
        self.problem: str | None = None
        self._path, self._read = path, read
        self._series: Series | None = None
        self._stamp: tuple[int, int] | None = None
        self._end_slot = max(self.kept, default=-1) + 1
        self._had_line_end = False

    def update(self, first_slot: int, slots: int, largest: float) -> None:
        """Read the file again if it has changed, and keep its values for these slots."""
        try:
            status = self._path.stat()
            if (stamp := (status.st_mtime_ns, status.st_size)) != self._stamp:
                self._stamp, self.problem = stamp, None
                self._reread()
        except OSError as error:
            self._stamp, self.problem = None, f"cannot read {self._path}: {error.strerror}"
        except HeatshiftError as error:
            self.problem = str(error)
        self.kept = {slot: value for slot, value in self.kept.items() if slot >= first_slot}
        if self._series is not None:
            values = enumerate(self._series.over_or_nan(first_slot, slots).tolist(), first_slot)
            self.kept |= {slot: value for slot, value in values if abs(value) <= largest}

    def _reread(self) -> None:
        has_line_end = self._path.read_bytes().rstrip(b"\0").endswith((b"\n", b"\r"))
        series = self._read(self._path)
        is_shorter = series.end_slot < self._end_slot
        looks_cut = (is_shorter or not has_line_end) and _ends_abruptly(series.values)
        if looks_cut or (is_shorter and self._had_line_end and not has_line_end):
            self.problem = (
                f"{self._path} looks half written: its last value is {series.values[-1]:g}"
            )
            if self.kept or len(series.values) < 2:
                self.problem += ", so the last good forecast stays"
                return
            rest = series.start[:-1], series.end[:-1], series.values[:-1]
            series = replace(series, start=rest[0], end=rest[1], values=rest[2])
        elif is_shorter:
            self.problem = f"{self._path} ends sooner than it did, so its older values stay beyond"
        for note in series.notes:
            _LOGGER.info("In %s: %s", self._path, note)
        self._series, self._end_slot, self._had_line_end = series, series.end_slot, has_line_end


def _ends_abruptly(values: FloatArray) -> bool:
    if len(values) < 2:
        return False
    steps = np.abs(np.diff(values))
    is_small = abs(values[-1]) < _CUT_SHARE * abs(values[-2])
    return bool(is_small and steps[-1] > _CUT_STEPS * steps[:-1].max(initial=0.0))


class Forecaster:
    """Values given slot by slot overrule the file."""

    def __init__(
        self, quantity: Quantity, file: ForecastFile | None, given: Mapping[int, float]
    ) -> None:
        self.quantity = quantity
        self.file = file
        self.given = dict(given)

    def merged(self, first_slot: int, values: FloatArray, slot_now: int) -> dict[int, float]:
        """Return `given` with these values added and those too old to be of use left out."""
        name, largest, unit = self.quantity.name, self.quantity.largest, self.quantity.unit
        oldest, end = slot_now - LOOK_BACK_DAYS * SLOTS_PER_DAY, first_slot + len(values)
        if values.ndim != 1 or not np.all(np.abs(values) <= largest):
            raise InputError(f"{name} must be numbers within {largest:,.0f} {unit} of zero")
        if end <= max(oldest, first_slot) or end > slot_now + 1 + LOOK_AHEAD_DAYS * SLOTS_PER_DAY:
            raise InputError(
                f"{name} must end between {LOOK_BACK_DAYS} days ago "
                f"and {LOOK_AHEAD_DAYS} days from now"
            )
        given = self.given | dict(enumerate(values.tolist(), first_slot))
        return {slot: value for slot, value in given.items() if slot >= oldest}

    def forecast(self, first_slot: int, slots: int) -> Forecast:
        """A gap takes the same time on the latest earlier day; failing that, the mean, or zero."""
        history = LOOK_BACK_DAYS * SLOTS_PER_DAY
        known = self._known(first_slot - history, history + slots)
        values = known[history:].copy()
        missing = np.isnan(values)
        for days in range(1, LOOK_BACK_DAYS + 1):
            earlier = known[history - days * SLOTS_PER_DAY :][:slots]
            values = np.where(np.isnan(values), earlier, values)
        unfilled, anything = np.isnan(values), not np.isnan(known).all()
        values[unfilled] = np.nanmean(known) if anything else 0.0
        notes = [self.file.problem] if self.file and self.file.problem else []
        if not anything:
            notes.append(f"there is no {self.quantity.name} forecast, so {self.quantity.if_none}")
        else:
            notes += self._gap_note(missing & ~unfilled, "the same time on an earlier day")
            notes += self._gap_note(unfilled, "the mean of the known values")
        return Forecast(values, missing, "; ".join(notes) or None)

    def _known(self, first_slot: int, slots: int) -> FloatArray:
        known = self.given
        if self.file is not None:
            reach = (LOOK_BACK_DAYS + LOOK_AHEAD_DAYS) * SLOTS_PER_DAY
            self.file.update(first_slot, reach, self.quantity.largest)
            known = self.file.kept | known
        return np.array([known.get(first_slot + ahead, np.nan) for ahead in range(slots)])

    def _gap_note(self, gaps: BoolArray, stand_in: str) -> list[str]:
        if not gaps[: self.quantity.expected_slots].any():
            return []
        hours = np.count_nonzero(gaps) * SLOT_HOURS
        return [f"{hours:g} h with no {self.quantity.name} forecast use {stand_in}"]
