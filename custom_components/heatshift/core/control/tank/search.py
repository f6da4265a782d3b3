"""The cheapest times to heat a tank, with a price on running out.

Use is uncertain, and only a fill tells how much there was. So the search's state is the slot at
which the tank was last full, and the slots of heat since then. Those give the mean and the spread
of the deficit, and so the chance that a tap runs cool.
"""

from dataclasses import dataclass, replace
from math import ceil

import numpy as np

from ...arrays import BoolArray, FloatArray
from ...slots import SLOTS_PER_DAY
from .usage import STANDING_LOSS_A_DAY

# A kWh that a bather goes without costs this many times the mean price.
RUN_OUT_PRICES = 30.0
# A logistic curve of this width per deviation is close to a normal one, with heavier tails.
_LOGISTIC_WIDTH = 0.55
_LEAST_DEVIATION_KWH = 0.2
# A fill that comes later than intended costs this share of a tankful for each day.
_LATE_TANKS_A_DAY = 0.3
# No price buys off hygiene, or a fill that somebody has asked for.
_BINDING_PRICES = 100.0
# An aggregator's penalties count for less and less past this many times the mean price, or a tank
# would be let run out for an event.
_STEEPEST_PRICES = 4.0
# What it is worth to keep a fill measurable, in kWh at the mean price.
_SLIGHT_FILL_KWH = 3.0
# Heat left at the horizon is worth what the cheaper slots would ask for it.
_CHEAP_PERCENTILE = 25


@dataclass(frozen=True, eq=False)
class Demand:
    """A tank from the start of a slot: its state, the use to come, and when it must be full."""

    deficit_kwh: float
    unchecked_kwh: float
    """The use that has been expected since it was last full."""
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
    least_fill_kwh: float
    """Under this deficit the thermostat may not call, so heating should neither start nor pause."""
    is_on: bool
    """Whether a fill is under way."""
    deadlines: tuple[int, ...] = ()
    """The slots at whose end it must be full."""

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
            unchecked_kwh=(0.0 if since else self.unchecked_kwh) + self.use_kwh[since:slots].sum(),
            slots_since_cut_out=slots - since if since else self.slots_since_cut_out + slots,
            use_kwh=self.use_kwh[slots:],
            is_on=bool(done[-1]) and since != slots,
            deadlines=tuple(slot - slots for slot in self.deadlines),
        )


def cheapest(
    demand: Demand, prices: FloatArray, mean_price: float, least_share: float
) -> BoolArray:
    """Return the best schedule at some prices per kWh, which are infinite where it may not run.

    A slot in which it cuts out is paid for in part, but for at least `least_share`.
    """
    slots, slot_kwh = len(prices), demand.slot_kwh
    prices = _tempered(prices / max(mean_price, 1e-6))
    total_kwh = np.append(0.0, demand.use_kwh.cumsum())
    # Row 0 is the tank as it is, and any other is full at the start of that slot.
    start_kwh = np.append(demand.deficit_kwh, -total_kwh[1:])
    unchecked_kwh = np.append(demand.unchecked_kwh, -total_kwh[1:])
    full_slot = np.append(-demand.slots_since_cut_out, np.arange(1, slots + 1))
    most_kwh = min(demand.deficit_kwh + total_kwh[-1], 2 * demand.capacity_kwh)
    columns = min(ceil(most_kwh / slot_kwh), slots) + 1
    offset_kwh = start_kwh[:, None] - slot_kwh * np.arange(columns + 1)

    allowed = prices[np.isfinite(prices)]
    refill_price = np.percentile(allowed, _CHEAP_PERCENTILE) if len(allowed) else 1.0
    value = refill_price * (offset_kwh + total_kwh[-1])
    choices = []
    for slot in reversed(range(slots)):
        rows = slot + 1
        deficit_kwh = offset_kwh[:rows] + total_kwh[rows]
        deviation_kwh = np.sqrt(demand.lump_kwh * (unchecked_kwh[:rows] + total_kwh[rows]).clip(0))
        ahead = value[:rows] + _penalties(demand, slot, deficit_kwh, deviation_kwh[:, None])
        ahead += _lateness(demand, rows - full_slot[:rows])[:, None]
        is_on = np.zeros(ahead.shape, bool)
        if np.isfinite(price := prices[slot]):
            heated_kwh = deficit_kwh[:, 1:]
            paid_kwh = np.maximum(slot_kwh + heated_kwh, least_share * slot_kwh)
            filled = value[rows, 0] + price * paid_kwh
            heated = np.where(heated_kwh <= 0, filled, ahead[:, 1:] + price * slot_kwh)
            if demand.least_fill_kwh:
                is_slight = offset_kwh[:rows] + total_kwh[slot] < demand.least_fill_kwh
                heated[:, 0] += (
                    _SLIGHT_FILL_KWH * is_slight[:, 0] * (np.arange(rows) >= demand.is_on)
                )
                ahead[:, 1:] += _SLIGHT_FILL_KWH * is_slight[:, 1:]
                ahead[0, 0] += _SLIGHT_FILL_KWH * (is_slight[0, 0] and demand.is_on and not slot)
            is_on[:, :-1] = heated < ahead[:, :-1]
            np.minimum(heated, ahead[:, :-1], out=ahead[:, :-1])
        value = ahead
        choices.append(is_on)
    return _followed(choices[::-1], offset_kwh, total_kwh)


def _tempered(prices: FloatArray) -> FloatArray:
    excess = np.maximum(prices - _STEEPEST_PRICES, 0.0)
    return np.asarray(np.minimum(prices, _STEEPEST_PRICES) + np.log1p(excess))


def _penalties(
    demand: Demand, slot: int, deficit_kwh: FloatArray, deviation_kwh: FloatArray
) -> FloatArray:
    """Return what it costs to end a slot at each deficit, in kWh at the mean price."""
    width_kwh = _LOGISTIC_WIDTH * np.maximum(deviation_kwh, _LEAST_DEVIATION_KWH)
    margin = np.minimum((demand.usable_kwh - deficit_kwh) / width_kwh, 50.0)
    penalties: FloatArray = RUN_OUT_PRICES * demand.use_kwh[slot] / (1 + np.exp(margin))
    # An emptier tank loses less.
    penalties -= STANDING_LOSS_A_DAY / SLOTS_PER_DAY * deficit_kwh
    if slot in demand.deadlines:
        penalties += _BINDING_PRICES * (deficit_kwh + deviation_kwh)
    return penalties


def _lateness(demand: Demand, slots_since: FloatArray) -> FloatArray:
    late = _LATE_TANKS_A_DAY * demand.capacity_kwh / SLOTS_PER_DAY
    lateness = np.where(slots_since > demand.intended_slots, late, 0.0)
    return np.where(slots_since > demand.longest_slots, _BINDING_PRICES, lateness)


def _followed(choices: list[BoolArray], offset_kwh: FloatArray, total_kwh: FloatArray) -> BoolArray:
    on = np.zeros(len(choices), bool)
    row = column = 0
    for slot, is_on in enumerate(choices):
        if is_on[row, column]:
            on[slot] = True
            column += 1
            if offset_kwh[row, column] + total_kwh[slot + 1] <= 0:
                row = slot + 1
                column = 0
    return on
