"""Every home's schedules, and the load that they add up to on each feeder and in all."""

from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from heatshift.arrays import FloatArray
from heatshift.cost_terms import FLEET
from heatshift.prices import QUANTA_PER_KW, exact_kw
from heatshift.protocol.messages import Schedules
from heatshift.protocol.plan import from_digits
from heatshift.slots import MAX_HORIZON_SLOTS

# A schedule may start up to one horizon from now, either way, and then last one horizon.
WINDOW_SLOTS = 2 * MAX_HORIZON_SLOTS
# Homes re-plan at different times, so a few schedules always end hours before the rest.
_SHARE_THAT_COVERS = 0.9
_RATED, _HEATERS, _HOMES = range(3)


class Entry(NamedTuple):
    """What the ledger holds for a home: each heater's kW, and as digits when it is on.

    If any heater has levels, `load` is the whole home's kW by slot, as little-endian doubles.
    """

    revision: int
    first_slot: int
    zones: tuple[tuple[float, str], ...]
    load: bytes = b""

    @classmethod
    def of(cls, message: Schedules) -> "Entry":
        """Return a message's schedules, with each heater's layers put together again."""
        if message.load_kw is None:
            plain = tuple([(zone.power_kw, zone.on) for zone in message.zones])
            return cls(message.revision, message.first_slot, plain)
        zones: list[tuple[float, str]] = []
        for zone in message.zones:
            power_kw, on = zones.pop() if zone.layer and zones else (0.0, zone.on)
            zones.append((power_kw + zone.power_kw, on))
        load = exact_kw(message.load_kw).astype("<f8").tobytes()
        return cls(message.revision, message.first_slot, tuple(zones), load)

    @property
    def end_slot(self) -> int:
        """The first slot that the schedules do not cover."""
        return self.first_slot + (len(self.zones[0][1]) if self.zones else 0)

    @property
    def power_kw(self) -> float:
        """The rated power of all the heaters."""
        return sum([power_kw for power_kw, _ in self.zones])

    def load_kw(self, first_slot: int, slots: int) -> FloatArray:
        """Return the home's load over these slots, with 0 where it has declared nothing."""
        total_kw = np.zeros(slots)
        self.add_to(total_kw, first_slot, 1)
        return total_kw

    def add_to(self, total_kw: FloatArray, first_slot: int, sign: int) -> None:
        """Add the home's load to a total that starts at `first_slot`, or take it away."""
        offset = self.first_slot - first_slot
        start = max(offset, 0)
        inside = slice(start - offset, max(len(total_kw) - offset, 0))
        if self.load:
            load_kw = np.frombuffer(self.load, "<f8")[inside]
            total_kw[start : start + len(load_kw)] += sign * load_kw
            return
        for power_kw, digits in self.zones:
            on = from_digits(digits[inside])
            total_kw[start : start + len(on)] += on * (sign * _exact(power_kw))


class Ledger:
    """`load_kw` starts at `slot`, the one under way, and is always the exact sum of entries.

    It has a row for the fleet and one for each feeder, and grows by being replaced. A home's
    feeder is the one in `feeders`, or else the one that it was enrolled on.
    """

    def __init__(
        self,
        entries: dict[str, Entry] | None = None,
        feeders: dict[str, str | None] | None = None,
        enrolled_feeder: Callable[[str], str | None] | None = None,
    ) -> None:
        self.entries = entries or {}
        self.feeders = feeders or {}
        self.rows: dict[str | None, int] = {None: FLEET}
        self.slot = -1
        self.load_kw: FloatArray = np.zeros((1, WINDOW_SLOTS))
        self.unstored: dict[str, Entry | None] = {}
        self._enrolled_feeder = enrolled_feeder or (lambda _home: None)
        self._group: dict[str, int] = {}
        self._tallies: FloatArray = np.zeros((1, 3))
        self._ends: Counter[int] = Counter()
        for home in self.entries:
            self._place(home)

    @property
    def heating_kw(self) -> FloatArray:
        """The whole fleet's load."""
        return np.asarray(self.load_kw[FLEET])

    @property
    def rated_kw(self) -> FloatArray:
        """By row, the rated power of the homes that have any slot still to come."""
        return self._tallies[:, _RATED]

    @property
    def heaters(self) -> FloatArray:
        """By row, the number of those homes' heaters."""
        return self._tallies[:, _HEATERS]

    @property
    def current_homes(self) -> int:
        """The number of those homes in the whole fleet."""
        return self.homes_in(FLEET)

    def homes_in(self, row: int) -> int:
        """Return the number of those homes in one row."""
        return int(self._tallies[row, _HOMES])

    def covers(self, end_slot: int) -> bool:
        """Say whether nearly every current home has declared as far as a slot."""
        reaching = sum(homes for end, homes in self._ends.items() if end >= end_slot)
        return reaching >= _SHARE_THAT_COVERS * self.current_homes > 0

    def row(self, feeder: str | None) -> int:
        """Return a feeder's row, adding one if it is new. None is the fleet."""
        row = self.rows.setdefault(feeder, len(self.rows))
        if row == len(self.load_kw):
            self.load_kw = np.concatenate((self.load_kw, np.zeros_like(self.load_kw)))
            self._tallies = np.concatenate((self._tallies, np.zeros_like(self._tallies)))
        return row

    def feeder(self, home: str) -> str | None:
        """Return the feeder that a home is on."""
        return self.feeders[home] if home in self.feeders else self._enrolled_feeder(home)

    def group(self, home: str) -> int:
        """Return the row of the feeder that a home's entry counts in, or else the fleet's."""
        return self._group.get(home, FLEET)

    def regroup(self, home: str) -> bool:
        """Move a home's load to the feeder that it is now on, and say whether that is another."""
        entry = self.entries.get(home)
        if entry is None or self.row(self.feeder(home)) == self.group(home):
            return False
        self._count(home, entry, -1)
        self._place(home)
        self._count(home, entry, 1)
        return True

    def move_to(self, slot: int) -> None:
        """Let time pass: elapsed slots fall out of the load, and old entries out of the ledger."""
        self.slot, self.load_kw[:], self._tallies[:] = slot, 0.0, 0.0
        self._ends.clear()
        for home, entry in list(self.entries.items()):
            # A spent entry is kept until every older message would be refused as out of range.
            if entry.first_slot < slot - WINDOW_SLOTS:
                self._forget(home)
            else:
                entry.add_to(self.load_kw[self.group(home)], slot, 1)
                self._tally(self.group(home), entry, 1, in_fleet=False)
        self.load_kw[FLEET], self._tallies[FLEET] = self.load_kw.sum(0), self._tallies.sum(0)

    def is_current(self, entry: Entry | None) -> bool:
        """Say whether an entry has any slot still to come."""
        return entry is not None and bool(entry.zones) and entry.end_slot > self.slot

    def revision(self, home: str) -> int:
        """Return the revision that is held for a home, or 0."""
        entry = self.entries.get(home)
        return 0 if entry is None else entry.revision

    def change_kw(self, home: str, entry: Entry | None) -> FloatArray:
        """Return how the load would change if the home had this entry."""
        change_kw = np.zeros(WINDOW_SLOTS)
        if entry is not None:
            entry.add_to(change_kw, self.slot, 1)
        if (held := self.entries.get(home)) is not None:
            held.add_to(change_kw, self.slot, -1)
        return change_kw

    def put(self, home: str, entry: Entry | None, change_kw: FloatArray | None = None) -> None:
        """Replace or remove a home's entry. Pass `change_kw` if it is already known."""
        if (held := self.entries.get(home)) is None:
            self._place(home)
        self._shift(home, self.change_kw(home, entry) if change_kw is None else change_kw)
        if not (held and entry and _has_same_heaters(held, entry)):
            self._tally(self.group(home), held, -1)
            self._tally(self.group(home), entry, 1)
        if entry is None:
            self._forget(home)
        else:
            self.entries[home] = self.unstored[home] = entry

    def _place(self, home: str) -> None:
        if (row := self.row(self.feeder(home))) == FLEET:
            self._group.pop(home, None)
        else:
            self._group[home] = row

    def _forget(self, home: str) -> None:
        self.entries.pop(home, None)
        self._group.pop(home, None)
        self.unstored[home] = None

    def _count(self, home: str, entry: Entry, sign: int) -> None:
        self._shift(home, sign * entry.load_kw(self.slot, WINDOW_SLOTS))
        self._tally(self.group(home), entry, sign)

    def _shift(self, home: str, change_kw: FloatArray) -> None:
        self.load_kw[FLEET] += change_kw
        if (row := self.group(home)) != FLEET:
            self.load_kw[row] += change_kw

    def _tally(self, row: int, entry: Entry | None, sign: int, *, in_fleet: bool = True) -> None:
        if entry is None or not self.is_current(entry):
            return
        tally = sign * _exact(entry.power_kw), sign * len(entry.zones), sign
        self._ends[entry.end_slot] += sign
        self._tallies[row] += tally
        if in_fleet and row != FLEET:
            self._tallies[FLEET] += tally


def _has_same_heaters(one: Entry, other: Entry) -> bool:
    same_count = len(one.zones) == len(other.zones)
    return same_count and one.end_slot == other.end_slot and one.power_kw == other.power_kw


def _exact(power_kw: float) -> float:
    """`exact_kw` for one number, without NumPy's overhead."""
    return round(power_kw * QUANTA_PER_KW) / QUANTA_PER_KW
