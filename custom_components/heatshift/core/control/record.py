"""A zone's own compact history: a row for each slot, built up from the controller's steps."""

from dataclasses import dataclass
from math import isnan, nan

import numpy as np

from ..arrays import FloatArray
from ..learning.history import History
from ..slots import SLOT_SECONDS, SLOTS_PER_DAY
from .slot_table import Column as Column
from .slot_table import PackedTable, SlotTable

KEPT_SLOTS = 60 * SLOTS_PER_DAY
# Steps further apart than this have an outage between them, in which anything may have happened.
LONGEST_STEP_SECONDS = SLOT_SECONDS + 60
_KNOWN_SHARE = 0.75
# A step further than this from the last row is a long outage or a wrong clock; only time can tell.
_JUMP_SLOTS = SLOTS_PER_DAY
# Nobody lives with a wrong clock for longer than this.
_SET_ASIDE_SLOTS = 7 * SLOTS_PER_DAY
_MOST_SET_ASIDE = 2
_LEARNED = (Column.INDOOR, Column.OUTDOOR, Column.HEAT, Column.SUN, Column.POWER)
_MEANS = (Column.HEAT, Column.SUN, Column.POWER)


@dataclass(frozen=True)
class PackedRecord(PackedTable):
    """The table, and those set aside when the clock jumped to `jump_slot`."""

    set_aside: tuple[PackedTable, ...] = ()
    jump_slot: int = 0


class Record:
    """Temperatures and bounds at the start of each slot, and its mean heat, sun and power."""

    def __init__(self) -> None:
        self._table = SlotTable()
        self._set_aside: list[SlotTable] = []
        self._jump_slot = 0
        self._last: tuple[float, float, tuple[float, ...]] | None = None
        self._totals, self._known_seconds = [0.0] * len(_MEANS), [0.0] * len(_MEANS)

    @property
    def first_slot(self) -> int:
        """The oldest slot held."""
        return self._table.first_slot

    @property
    def end_slot(self) -> int:
        """The slot after the one under way."""
        return self._table.end_slot

    def note(
        self,
        now: float,
        values: tuple[float, float, float, float],
        heat: float,
        sun_w_m2: float | None = None,
        power_kw: float | None = None,
    ) -> bool:
        """Take the first four columns, and the others from now on. Say whether a slot has begun."""
        slot, indoor_c = int(now // SLOT_SECONDS), values[Column.INDOOR]
        rates = heat, nan if sun_w_m2 is None else sun_w_m2, nan if power_kw is None else power_kw
        last, self._last = self._last, (now, indoor_c, rates)
        if last is None or not 0 <= now - last[0] <= LONGEST_STEP_SECONDS:
            last = now, indoor_c, ()
        elif int(last[0] // SLOT_SECONDS) == slot:
            self._accrue(now - last[0], last[2])
            return False
        then, then_c, then_rates = last
        edge = slot * SLOT_SECONDS
        self._follow_clock(slot)
        self._table.cover(slot - 1, slot + 1, KEPT_SLOTS)
        rows, row = self._table.rows, slot - self.first_slot
        if then < edge:
            self._accrue(edge - then, then_rates)
            for column, total, seconds in zip(
                _MEANS, self._totals, self._known_seconds, strict=True
            ):
                if seconds >= _KNOWN_SHARE * SLOT_SECONDS:
                    rows[column, row - 1] = total / seconds
        self._totals, self._known_seconds = [0.0] * len(_MEANS), [0.0] * len(_MEANS)
        self._accrue(now - edge, then_rates)
        if isnan(rows[Column.INDOOR, row]):
            rows[: len(values), row] = values
            if then < edge and not isnan(then_c):
                rows[Column.INDOOR, row] += (now - edge) / (now - then) * (then_c - indoor_c)
        return True

    def _accrue(self, seconds: float, rates: tuple[float, ...]) -> None:
        for index, rate in enumerate(rates):
            if not isnan(rate):
                self._known_seconds[index] += seconds
                self._totals[index] += seconds * rate

    def _follow_clock(self, slot: int) -> None:
        """On a jump, go on from whichever table ends nearest, and keep what that would lose."""
        if abs(slot - self.end_slot) <= _JUMP_SLOTS or not self._table.readings:
            if abs(slot - self._jump_slot) > _SET_ASIDE_SLOTS:
                self._set_aside = []
            return
        tables = [self._table, *self._set_aside]
        nearest = min(tables, key=lambda table: abs(slot - table.end_slot))
        self._table, self._jump_slot = nearest.part(slot + 1 - KEPT_SLOTS, slot + 1), slot
        if self._table.readings == nearest.readings:
            tables.remove(nearest)
        self._set_aside = sorted(tables, key=lambda table: -table.readings)[:_MOST_SET_ASIDE]

    def column(self, column: Column, first_slot: int, end_slot: int) -> FloatArray:
        """Return a copy of what was measured, spoiled or not, with NaN for the unknown."""
        values: FloatArray = self._table.window(first_slot, end_slot)[column]
        return values

    def spoil(self, first_slot: int, end_slot: int) -> None:
        """Keep some slots from being learned from."""
        rows = slice(max(first_slot - self.first_slot, 0), max(end_slot - self.first_slot, 0))
        self._table.rows[Column.SPOILED, rows] = 1.0

    def spoil_since_heat(self) -> None:
        """Keep all that followed the last recorded heat from being learned from."""
        heated = np.flatnonzero(self._table.rows[Column.HEAT] > 0)
        self.spoil(self.first_slot + int(heated[-1] + 1 if len(heated) else 0), self.end_slot)

    def measured(self, slots: int = KEPT_SLOTS) -> History:
        """Return a copy of the latest slots, spoiled or not."""
        first_slot = max(self.first_slot, self.end_slot - slots)
        rows = self._table.window(first_slot, self.end_slot)
        return History(first_slot, *(rows[column] for column in _LEARNED))

    def history(self, slots: int = KEPT_SLOTS) -> History:
        """Return a copy of the latest slots for learning, with spoiled stretches blank."""
        history = self.measured(slots)
        spoiled = self._table.rows[Column.SPOILED, history.first_slot - self.first_slot :] > 0
        history.heat[spoiled] = nan
        return history

    def merge(self, history: History, now_slot: int) -> None:
        """Fill gaps in the last 60 days from another history; our own measurements stand."""
        history = history.between(now_slot + 1 - KEPT_SLOTS, now_slot + 1)
        if not len(history):
            return
        self._follow_clock(now_slot)
        self._table.cover(history.first_slot, history.end_slot, KEPT_SLOTS)
        rows = slice(history.first_slot - self.first_slot, history.end_slot - self.first_slot)
        for column, theirs in zip(_LEARNED, history.series, strict=True):
            if theirs is not None:
                ours = self._table.rows[column, rows]
                np.copyto(ours, theirs, where=np.isnan(ours))

    def pack(self) -> PackedRecord:
        """Return the record as it is stored."""
        table, set_aside = self._table.pack(), tuple(each.pack() for each in self._set_aside)
        return PackedRecord(
            table.first_slot, table.columns, table.meters, set_aside, self._jump_slot
        )

    @classmethod
    def unpack(cls, packed: PackedRecord) -> "Record":
        """Rebuild a record from its `pack`."""
        record = cls()
        record._table, record._jump_slot = SlotTable.unpack(packed), packed.jump_slot
        record._set_aside = [SlotTable.unpack(each) for each in packed.set_aside]
        return record
