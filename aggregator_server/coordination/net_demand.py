"""Net demand for a run: what the operator has supplied, and what stands in for the rest."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from heatshift.arrays import BoolArray, FloatArray
from heatshift.errors import HeatshiftError, InputError
from heatshift.formats.demand import Demand, read_demand
from heatshift.slots import SLOT_HOURS, SLOTS_PER_HOUR

LOOK_BACK_DAYS = 7
LOOK_AHEAD_DAYS = 14
MAX_DEMAND_MW = 1e7
_DAY = 24 * SLOTS_PER_HOUR


@dataclass(frozen=True, eq=False)
class Forecast:
    """Net demand for each slot. `note` says what stands in where it is `missing`, or is None."""

    net_demand_mw: FloatArray
    missing: BoolArray
    note: str | None


class NetDemand:
    """Values given slot by slot overrule the file, which is read again whenever it changes."""

    def __init__(self, file: Path | None, timezone: str, given_mw: Mapping[int, float]) -> None:
        self.given_mw = dict(given_mw)
        self._file = file
        self._timezone = timezone
        self._series: Demand | None = None
        self._file_stamp: tuple[int, int] | None = None
        self._file_problem: str | None = None

    def merged(self, first_slot: int, values_mw: FloatArray, slot_now: int) -> dict[int, float]:
        """Return `given_mw` with these values added and those too old to be of use left out."""
        oldest, end = slot_now - LOOK_BACK_DAYS * _DAY, first_slot + len(values_mw)
        if values_mw.ndim != 1 or not np.all(np.abs(values_mw) <= MAX_DEMAND_MW):
            raise InputError(f"net demand must be numbers within {MAX_DEMAND_MW:,.0f} MW of zero")
        if end <= max(oldest, first_slot) or end > slot_now + 1 + LOOK_AHEAD_DAYS * _DAY:
            raise InputError(
                f"net demand must end between {LOOK_BACK_DAYS} days ago "
                f"and {LOOK_AHEAD_DAYS} days from now"
            )
        given_mw = self.given_mw | dict(enumerate(values_mw.tolist(), first_slot))
        return {slot: value for slot, value in given_mw.items() if slot >= oldest}

    def forecast(self, first_slot: int, slots: int) -> Forecast:
        """A gap takes the same time on the latest earlier day; failing that, the mean, or zero."""
        history = LOOK_BACK_DAYS * _DAY
        known = self._known(first_slot - history, history + slots)
        values = known[history:].copy()
        missing = np.isnan(values)
        for days in range(1, LOOK_BACK_DAYS + 1):
            values = np.where(np.isnan(values), known[history - days * _DAY :][:slots], values)
        unfilled, anything = np.isnan(values), not np.isnan(known).all()
        values[unfilled] = np.nanmean(known) if anything else 0.0
        notes = [self._file_problem] if self._file_problem else []
        if not anything:
            notes.append(
                "there is no net demand forecast, so prices follow the homes' demand alone"
            )
        else:
            notes += _gap_note(missing & ~unfilled, "the same time on an earlier day")
            notes += _gap_note(unfilled, "the mean of the known values")
        return Forecast(values, missing, "; ".join(notes) or None)

    def _known(self, first_slot: int, slots: int) -> FloatArray:
        self._reread()
        known = np.full(slots, np.nan)
        if self._series is not None:
            known = self._series.over_or_nan(first_slot, slots)
            known[np.abs(known) > MAX_DEMAND_MW] = np.nan
        return np.array([self.given_mw.get(*item) for item in enumerate(known, first_slot)])

    def _reread(self) -> None:
        """Keep the last good reading if the file has gone or is half written."""
        if self._file is None:
            return
        try:
            status = self._file.stat()
            if (stamp := (status.st_mtime_ns, status.st_size)) != self._file_stamp:
                self._series = read_demand(self._file, self._timezone)
                self._file_stamp = stamp
            self._file_problem = None
        except OSError as error:
            self._file_problem = f"cannot read {self._file}: {error.strerror}"
        except HeatshiftError as error:
            self._file_problem = str(error)


def _gap_note(gaps: BoolArray, stand_in: str) -> list[str]:
    hours = np.count_nonzero(gaps) * SLOT_HOURS
    return [f"{hours:g} h with no net demand forecast use {stand_in}"] if hours else []
