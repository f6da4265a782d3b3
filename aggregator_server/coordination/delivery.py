"""What was planned in each slot, and what homes say that they used. Only sums are kept."""

from typing import NamedTuple, TypeAlias

from heatshift.protocol.messages import Report
from heatshift.slots import MAX_HORIZON_SLOTS, SLOT_HOURS

from .ledger import Ledger

# A heat pump's backup heater can draw well past its rating. More than this is a broken meter.
_MOST_OF_RATED = 4.0

GroupSlot: TypeAlias = tuple[str | None, int]


class PlannedSlot(NamedTuple):
    """A group as a slot began, with the billed price if it was known."""

    planned_kw: float
    homes: int
    price: float | None


class DeliveryBook:
    """Each home's slot counts once, however many runs planned it and reports repeat it.

    The fleet is always followed, and a feeder in the slots that `watch` names.
    """

    def __init__(self, reported_until: dict[str, int] | None = None) -> None:
        self.reported_until = reported_until or {}
        self.unstored_plans: dict[GroupSlot, PlannedSlot] = {}
        self.unstored_sums: dict[GroupSlot, list[float]] = {}
        self.unstored_homes: dict[str, int] = {}
        self._watched: dict[str, list[range]] = {}

    @property
    def has_unstored(self) -> bool:
        """Whether there is anything to store."""
        return bool(self.unstored_plans or self.unstored_homes)

    def mark_stored(self) -> None:
        """Forget what has just been stored."""
        for unstored in (self.unstored_plans, self.unstored_sums, self.unstored_homes):
            unstored.clear()

    def watch(self, feeder: str | None, first_slot: int, end_slot: int) -> None:
        """Follow a feeder through these slots."""
        if feeder is not None:
            self._watched.setdefault(feeder, []).append(range(first_slot, end_slot))

    def note_plans(self, ledger: Ledger, price: float | None) -> None:
        """Record the slot under way. The store keeps only the first record of each."""
        slot, oldest = ledger.slot, ledger.slot - MAX_HORIZON_SLOTS
        self._watched = {
            feeder: recent
            for feeder, spans in self._watched.items()
            if (recent := [span for span in spans if span.stop > oldest])
        }
        for feeder in (None, *(name for name in self._watched if self._is_watched(name, slot))):
            row = ledger.row(feeder)
            planned = PlannedSlot(float(ledger.load_kw[row, 0]), ledger.homes_in(row), price)
            self.unstored_plans.setdefault((feeder, slot), planned)

    def enter(self, home: str, report: Report, ledger: Ledger) -> int:
        """Add the slots that are over and new, and return the first that is still to report."""
        since = max(self.reported_until.get(home, 0), ledger.slot - MAX_HORIZON_SLOTS)
        until = min(report.slots[-1] + 1, ledger.slot)
        feeder, most_kw = ledger.feeder(home), _MOST_OF_RATED * ledger.entries[home].power_kw
        columns = report.planned_kwh, report.thermostat_kwh, report.used_kwh
        for slot, *figures_kwh in zip(report.slots, *columns, strict=True):
            figures_kw = [kwh / SLOT_HOURS for kwh in figures_kwh]
            if since <= slot < until and most_kw > 0 and max(figures_kw) <= most_kw:
                for group in (None, feeder) if self._is_watched(feeder, slot) else (None,):
                    sums = self.unstored_sums.setdefault((group, slot), [0.0] * 4)
                    sums[:] = map(sum, zip(sums, (1.0, *figures_kw), strict=True))
        if until > since:
            self.reported_until[home] = self.unstored_homes[home] = until
        return until

    def _is_watched(self, feeder: str | None, slot: int) -> bool:
        return feeder is not None and any(slot in span for span in self._watched.get(feeder, ()))
