"""The core's `Cost` and `PriceSignal`, slot by slot, on the arithmetic of `cost_terms`."""

import numpy as np

from heatshift import cost_terms
from heatshift.arrays import BoolArray, FloatArray, Schedule
from heatshift.cost_terms import FLEET, CostTables, Slopes
from heatshift.prices import QUANTA_PER_KW

from .compile import inlined, part, unsigned
from .physics import POWER, Homes, kind_of

for _function in cost_terms.COMPILABLE:
    inlined(_function)


@part
def signal_rows(tables: CostTables, group: int) -> FloatArray:
    """Return a group's signal as rows: the prices, then each wall's `past_kw` and `slope`."""
    rows = np.empty((3 if group == FLEET else 5, len(tables.intercept)))
    for slot in range(rows.shape[1]):
        rows[0, slot] = cost_terms.price_at(tables, slot)
    for row in range(1, len(rows), 2):
        limited = FLEET if row == 1 else group
        for slot in range(rows.shape[1]):
            rows[row, slot] = cost_terms.past_wall_kw(tables, limited, slot)
            rows[row + 1, slot] = tables.wall_slope[limited, slot]
    return rows


@part
def kw_table(homes: Homes, home: int) -> FloatArray:
    """Return what a home draws, by slot and level, as the ledger holds it."""
    shares, power_kw = homes.kw[kind_of(homes, home)], homes.traits[home, POWER]
    kw = np.empty(shares.shape)
    for at in range(unsigned(kw.size)):
        kw.flat[at] = np.rint(shares.flat[at] * power_kw * QUANTA_PER_KW) / QUANTA_PER_KW
    return kw


@part
def load_costs(signal: FloatArray, slopes: Slopes, kw: FloatArray, current: Schedule) -> FloatArray:
    """Return `PriceSignal.load_costs`, for a signal laid out as by `signal_rows`."""
    costs = np.zeros(kw.shape)
    for slot in range(len(kw)):
        current_kw = kw[slot, current[slot]]
        for level in range(1, kw.shape[1]):
            cost = cost_terms.draw_cost(slopes, signal[0, slot], current_kw, kw[slot, level])
            for row in range(1, len(signal), 2):
                past_kw, slope = signal[row, slot] - current_kw, signal[row + 1, slot]
                cost += cost_terms.wall_cost(past_kw, slope, kw[slot, level])
            costs[slot, level] = cost if kw[slot, level] < np.inf else np.inf
    return costs


@part
def fold_walls(
    tables: CostTables,
    has_limit: BoolArray,
    group: int,
    schedule: Schedule,
    power_kw: float,
    prices: FloatArray,
) -> Slopes:
    """Fill in the prices of `PriceSignal.without_walls` for an on/off home; return its slopes."""
    signal, slopes = signal_rows(tables, group), cost_terms.slopes_of(tables)
    if not (has_limit[FLEET] or has_limit[group]):
        for slot in range(len(prices)):
            prices[slot] = signal[0, slot]
        return slopes
    for slot in range(len(prices)):
        change_kw = -power_kw if schedule[slot] else power_kw
        mean = cost_terms.mean_price(slopes, signal[0, slot], change_kw)
        for row in range(1, len(signal), 2):
            mean += (
                cost_terms.wall_cost(signal[row, slot], signal[row + 1, slot], change_kw)
                / change_kw
            )
        prices[slot] = mean - 0.5 * slopes[0] * change_kw
    return slopes[0], 0.0, 0.0


@inlined
def judge(
    tables: CostTables, group: int, kw: FloatArray, held: Schedule, proposed: Schedule
) -> None:
    """Do as `Cost.judge` does; a proposal that is accepted replaces the schedule held."""
    change = 0.0
    for slot in range(len(kw)):
        change += cost_terms.slot_change(
            tables, group, slot, kw[slot, proposed[slot]] - kw[slot, held[slot]]
        )
    for slot in range(len(kw) if change < 0 else 0):
        cost_terms.add_load(tables, group, slot, kw[slot, proposed[slot]] - kw[slot, held[slot]])
        held[slot] = proposed[slot]
