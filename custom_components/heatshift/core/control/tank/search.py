"""The cheapest times to heat a tank, with a price on running out.

Use is uncertain, and only a fill tells how much there was. So the search's state is the slot at
which the tank was last full, and the slots of heat since then. Those give the mean and the spread
of the deficit, and so the chance that a tap runs cool.
"""

from dataclasses import dataclass, replace
from math import ceil
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from ...arrays import BoolArray, FloatArray
from ...slots import SLOT_HOURS, SLOTS_PER_DAY
from .usage import STANDING_LOSS_A_DAY

Table: TypeAlias = NDArray[np.float32]

# A kWh that a bather goes without costs this many times the price of the dear hours.
_RUN_OUT_PRICES = 44.0
_DEAR_PERCENTILE = 95
# A sensor tells less than a meter does, so more is kept in hand.
_UNMETERED_CAUTION = 1.5
# Heat that stops short of a fill is spread through the cold water, so some of it reaches no tap.
_TEPID_SHARE = 0.5
# The chance of running out is a logistic curve, this wide for each deviation. Its tail is heavier
# than a normal curve's, as baths and guests make it.
_LOGISTIC_WIDTH = 0.42
_LEAST_DEVIATION_KWH = 0.2
# A fill that comes later than intended costs this share of a tankful for each day.
_LATE_TANKS_A_DAY = 0.3
# No price buys off hygiene, or a fill that somebody has asked for.
_BINDING_PRICES = 100.0
# An aggregator's penalties count for less and less past this many times the mean price, or a tank
# would be let run out for an event.
_STEEPEST_PRICES = 4.0
# With no meter, time on stands for energy, which holds only while the thermostat surely calls: with
# this share of the heat gone. Keeping to that is worth so many kWh at the mean price.
_SLIGHT_SHARE = 0.3
_SLIGHT_FILL_KWH = 3.0
# Heat left at the horizon is worth what the cheaper slots would ask for it.
_CHEAP_PERCENTILE = 25


@dataclass(frozen=True, eq=False)
class Demand:
    """A tank from the start of a slot: its state, the use to come, and when it must be full."""

    deficit_kwh: float
    unchecked_kwh: float
    """The use that has been expected since it was last full."""
    given_kwh: float
    """The heat that has gone in since then."""
    slots_since_cut_out: float
    use_kwh: FloatArray
    slot_kwh: float
    """What a slot of heating gives."""
    capacity_kwh: float
    usable_kwh: float
    lump_kwh: float
    intended_slots: float
    """How often it is meant to cut out, which leaves something in hand before `longest_slots`."""
    longest_slots: float
    is_metered: bool
    is_on: bool
    """Whether a fill is under way."""
    deadlines: tuple[int, ...] = ()
    """The slots at whose end it must be full."""

    @property
    def mean_kw(self) -> float:
        """The mean use."""
        return float(self.use_kwh.mean()) / SLOT_HOURS

    def deficits_kwh(self, on: BoolArray) -> FloatArray:
        """Return the expected deficit at the end of each of a schedule's slots."""
        deficit_kwh, deficits = self.deficit_kwh, []
        for change_kwh in (self.use_kwh[: len(on)] - self.slot_kwh * on).tolist():
            deficit_kwh = min(max(deficit_kwh + change_kwh, 0.0), self.capacity_kwh)
            deficits.append(deficit_kwh)
        return np.array(deficits)

    def after(self, done: BoolArray) -> "Demand":
        """Return what is left once the first slots have gone a given way."""
        if not (slots := len(done)):
            return self
        deficits_kwh = self.deficits_kwh(done)
        fills = np.flatnonzero(done & (deficits_kwh == 0))
        since = int(fills[-1]) + 1 if len(fills) else 0
        return replace(
            self,
            deficit_kwh=float(deficits_kwh[-1]),
            unchecked_kwh=(0.0 if since else self.unchecked_kwh)
            + float(self.use_kwh[since:slots].sum()),
            given_kwh=(0.0 if since else self.given_kwh) + self.slot_kwh * int(done[since:].sum()),
            slots_since_cut_out=slots - since if since else self.slots_since_cut_out + slots,
            use_kwh=self.use_kwh[slots:],
            is_on=bool(done[-1]) and since != slots,
            deadlines=tuple(slot - slots for slot in self.deadlines),
        )


def cheapest(
    demand: Demand, prices: FloatArray, billed: FloatArray, least_share: float
) -> BoolArray:
    """Return the best schedule at some prices per kWh, which are infinite where it may not run.

    `billed` prices set the worth of hot water. A slot in which the tank cuts out is paid for in
    part, but for at least `least_share`.
    """
    mean_price = max(float(np.abs(billed).mean()), 1e-6)
    prices = _tempered(prices / mean_price)
    dear = max(float(np.percentile(billed, _DEAR_PERCENTILE)) / mean_price, 1.0)
    caution = 1.0 if demand.is_metered else _UNMETERED_CAUTION
    states = _States(demand, run_out_price=_RUN_OUT_PRICES * dear * caution)
    allowed = prices[np.isfinite(prices)]
    refill_price = float(np.percentile(allowed, _CHEAP_PERCENTILE)) if len(allowed) else 1.0
    value = refill_price * states.deficit_kwh(len(prices) - 1, len(prices) + 1)
    choices = []
    for slot, price in reversed(list(enumerate(prices.tolist()))):
        rows = slot + 1
        deficit_kwh = states.deficit_kwh(slot, rows)
        rested = value[:rows] + states.penalties(slot, deficit_kwh)
        heated = np.full_like(rested, np.inf)
        if price < np.inf:
            paid_kwh = np.maximum(deficit_kwh[:, :-1], least_share * demand.slot_kwh)
            filled = value[rows, 0] + price * paid_kwh
            part_filled = rested[:, 1:] + price * demand.slot_kwh
            heated[:, :-1] = np.where(deficit_kwh[:, 1:] <= 0, filled, part_filled)
            if not demand.is_metered:
                _discourage_slight_fills(demand, slot, deficit_kwh, rested, heated)
        choices.append(heated < rested)
        value = np.minimum(heated, rested)
    return states.followed(choices[::-1])


class _States:
    """Row 0 is the tank as it is, and any other was last full at the start of that slot.

    Columns count the slots of heat since then. Single precision halves the time.
    """

    def __init__(self, demand: Demand, run_out_price: float) -> None:
        self._demand = demand
        self._run_out_price = run_out_price
        slots = len(demand.use_kwh)
        total_kwh = demand.use_kwh.cumsum()
        most_kwh = min(demand.deficit_kwh + total_kwh[-1], 2 * demand.capacity_kwh)
        given_kwh = demand.slot_kwh * np.arange(min(ceil(most_kwh / demand.slot_kwh), slots) + 2)
        start_kwh = np.append(demand.deficit_kwh, -total_kwh)
        self._offset_kwh = (start_kwh[:, None] - given_kwh).astype(np.float32)
        self._usable_kwh = (demand.usable_kwh - _TEPID_SHARE * given_kwh).astype(np.float32)
        self._tepid_kwh = np.zeros((slots + 1, 1), np.float32)
        self._tepid_kwh[0] = _TEPID_SHARE * demand.given_kwh
        self._total_kwh: list[float] = total_kwh.tolist()
        # These tables are by slot and row.
        unchecked_kwh = total_kwh[:, None] + np.append(demand.unchecked_kwh, -total_kwh)
        deviation_kwh = np.sqrt(demand.lump_kwh * unchecked_kwh.clip(0))
        self._deviation_kwh = deviation_kwh.clip(_LEAST_DEVIATION_KWH).astype(np.float32)
        ends = np.arange(1, slots + 1)
        unfilled_slots = ends[:, None] - np.append(-demand.slots_since_cut_out, ends)
        self._lateness = np.select(
            [unfilled_slots > demand.longest_slots, unfilled_slots > demand.intended_slots],
            [_BINDING_PRICES, _LATE_TANKS_A_DAY * demand.capacity_kwh / SLOTS_PER_DAY],
        ).astype(np.float32)

    def deficit_kwh(self, slot: int, rows: int) -> Table:
        """Return the mean deficit of each state at a slot's end."""
        deficit_kwh: Table = self._offset_kwh[:rows] + self._total_kwh[slot]
        return deficit_kwh

    def penalties(self, slot: int, deficit_kwh: Table) -> Table:
        """Return what it costs to end a slot in each state, in kWh at the mean price."""
        demand, rows = self._demand, len(deficit_kwh)
        deviation_kwh = self._deviation_kwh[slot, :rows, None]
        margin = (self._usable_kwh - self._tepid_kwh[:rows] - deficit_kwh) / (
            _LOGISTIC_WIDTH * deviation_kwh
        )
        odds = np.exp(np.minimum(margin, 50.0))
        penalties: Table = self._run_out_price * float(demand.use_kwh[slot]) / (1 + odds)
        # An emptier tank loses less.
        penalties -= STANDING_LOSS_A_DAY / SLOTS_PER_DAY * deficit_kwh
        penalties += self._lateness[slot, :rows, None]
        if slot in demand.deadlines:
            penalties += _BINDING_PRICES * (deficit_kwh + deviation_kwh)
        return penalties

    def followed(self, choices: list[BoolArray]) -> BoolArray:
        """Return the schedule that each slot's best choices lead to from the present state."""
        on = np.zeros(len(choices), bool)
        row = column = 0
        for slot, is_on in enumerate(choices):
            if is_on[row, column]:
                on[slot] = True
                column += 1
                if self._offset_kwh[row, column] + self._total_kwh[slot] <= 0:
                    row = slot + 1
                    column = 0
        return on


def _tempered(prices: FloatArray) -> FloatArray:
    excess = np.maximum(prices - _STEEPEST_PRICES, 0.0)
    return np.asarray(np.minimum(prices, _STEEPEST_PRICES) + np.log1p(excess))


def _discourage_slight_fills(
    demand: Demand, slot: int, deficit_kwh: Table, rested: Table, heated: Table
) -> None:
    """Charge for starting, or pausing, while the tank is nearly full."""
    charge = _SLIGHT_FILL_KWH * (deficit_kwh < _SLIGHT_SHARE * demand.capacity_kwh).astype(
        np.float32
    )
    if demand.is_on and not slot:
        rested += charge
    else:
        heated[:, 0] += charge[:, 0]
        rested[:, 1:] += charge[:, 1:]
