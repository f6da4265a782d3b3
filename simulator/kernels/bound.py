"""A bill that no schedule of a home can beat: a relaxation, where the planner is a restriction.

The allowance moves into the objective under a multiplier (weak duality). The cost still to come is
then a piecewise-linear function of temperature, with jumps, worked out backwards in time. To keep
it small, neighbouring pieces are replaced by one line that lies under both. So the bound is true
at any tolerance; a finer one only tightens it.
"""

import numpy as np

from heatshift.arrays import FloatArray
from heatshift.optimal.corridor import corridor, section_at
from heatshift.optimal.task import Task

from .compile import part

# A piece is a row; temperatures between pieces cannot keep the bounds.
_FROM, _TO, _COST_FROM, _COST_TO = range(4)
_MOST_PIECES = 2000
# Loosening the bounds gives every admissible path a neighbourhood that rounding cannot close.
_LOOSEN_K = 1e-6


@part
def least_bill(task: Task, costs: FloatArray, multiplier: float, tolerance: float) -> float:
    """Return a lower bound on any admissible schedule's cost, given costs by slot and level."""
    trivial = 0.0
    for slot in range(len(costs)):
        trivial += costs[slot].min()
    psi, gamma, coupling, _ = task.physics
    if coupling > 0:
        return trivial
    low, high = _reachable(task, costs)
    pieces, later, so_far, at_level = np.empty((4, 10 * _MOST_PIECES, 4))
    count = _put(pieces, 0, low[-1], high[-1], 0.0, 0.0)
    for slot in range(len(costs) - 1, -1, -1):
        penalty, before = multiplier * task.weight[slot], (psi, low[slot], high[slot])
        laters, count = _add_discomfort(pieces[:count], task.reference_c[slot], penalty, later), 0
        for level in range(costs.shape[1]):
            if costs[slot, level] == np.inf:
                continue
            drive = task.upsilon[slot] + gamma * task.heat[slot, level]
            news = _step_back(later[:laters], drive, costs[slot, level], before, at_level)
            pieces, so_far = so_far, pieces
            count = _cheaper(so_far[:count], at_level[:news], pieces)
            count = _simplify(pieces[:count], tolerance) if level else count
            while count > _MOST_PIECES:
                tolerance = 2 * tolerance + 1e-12
                count = _simplify(pieces[:count], tolerance, bridge_gaps=True)
    if count == 0:
        return trivial
    least = float(pieces[:count, _COST_FROM:].min())
    return max(trivial, least - multiplier * task.promises.discomfort)


@part
def _reachable(task: Task, costs: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return a range that holds every admissible temperature: at the start, then slot by slot."""
    table = corridor(task, costs)
    low, high = np.full((2, len(table) + 1), task.initial[0])
    for slot in range(len(table)):
        section = section_at(task, table, slot)
        low[slot + 1], high[slot + 1] = section.coldest_c, section.warmest_c
    return low - _LOOSEN_K, high + _LOOSEN_K


@part
def _put(pieces: FloatArray, row: int, start: float, end: float, first: float, last: float) -> int:
    pieces[row, _FROM], pieces[row, _TO] = start, end
    pieces[row, _COST_FROM], pieces[row, _COST_TO] = first, last
    return row + 1


@part
def _cost_at(pieces: FloatArray, row: int, air_c: float) -> float:
    share = (air_c - pieces[row, _FROM]) / (pieces[row, _TO] - pieces[row, _FROM])
    first = pieces[row, _COST_FROM]
    return float(first + share * (pieces[row, _COST_TO] - first))


@part
def _add_discomfort(pieces: FloatArray, reference_c: float, penalty: float, out: FloatArray) -> int:
    count = 0
    for row in range(len(pieces)):
        start, end = pieces[row, _FROM], pieces[row, _TO]
        first = pieces[row, _COST_FROM] + penalty * abs(start - reference_c)
        last = pieces[row, _COST_TO] + penalty * abs(end - reference_c)
        if start < reference_c < end:
            at_reference = _cost_at(pieces, row, reference_c)
            count = _put(out, count, start, reference_c, first, at_reference)
            start, first = reference_c, at_reference
        count = _put(out, count, start, end, first, last)
    return count


@part
def _step_back(
    pieces: FloatArray,
    drive: float,
    price: float,
    before: tuple[float, float, float],
    out: FloatArray,
) -> int:
    """Express the cost by the temperature one slot earlier, for one level of the heater."""
    psi, low, high = before
    count = 0
    for row in range(len(pieces)):
        start, end = (pieces[row, _FROM] - drive) / psi, (pieces[row, _TO] - drive) / psi
        if min(end, high) > max(start, low):
            first, last = pieces[row, _COST_FROM] + price, pieces[row, _COST_TO] + price
            _put(out, count, start, end, first, last)
            if start < low or end > high:
                start, end = max(start, low), min(end, high)
                _put(out, count, start, end, _cost_at(out, count, start), _cost_at(out, count, end))
            count += 1
    return count


@part
def _cheaper(off: FloatArray, on: FloatArray, out: FloatArray) -> int:
    """Write the lower envelope of two functions."""
    count, i, j, start = 0, 0, 0, -np.inf
    while i < len(off) or j < len(on):
        off_from = off[i, _FROM] if i < len(off) else np.inf
        on_from = on[j, _FROM] if j < len(on) else np.inf
        start = max(start, min(off_from, on_from))
        has_off, has_on = off_from <= start, on_from <= start
        end = min(off[i, _TO] if has_off else off_from, on[j, _TO] if has_on else on_from)
        off_first = off_last = on_first = on_last = np.inf
        if has_off:
            off_first, off_last = _cost_at(off, i, start), _cost_at(off, i, end)
            i += off[i, _TO] <= end
        if has_on:
            on_first, on_last = _cost_at(on, j, start), _cost_at(on, j, end)
            j += on[j, _TO] <= end
        first, last = min(off_first, on_first), min(off_last, on_last)
        if has_off and has_on and (off_first - on_first) * (off_last - on_last) < 0:
            share = (off_first - on_first) / (off_first - on_first - off_last + on_last)
            crossing = start + share * (end - start)
            if start < crossing < end:
                at_crossing = off_first + share * (off_last - off_first)
                count = _put(out, count, start, crossing, first, at_crossing)
                start, first = crossing, at_crossing
        count = _put(out, count, start, end, first, last)
        start = end
    return count


@part
def _simplify(pieces: FloatArray, tolerance: float, bridge_gaps: bool = False) -> int:
    """Merge neighbours in place, wherever a line under both loses at most `tolerance`."""
    count, lost = min(1, len(pieces)), 0.0
    for row in range(1, len(pieces)):
        kept = count - 1
        start, end = pieces[kept, _FROM], pieces[row, _TO]
        first, last = pieces[kept, _COST_FROM], pieces[row, _COST_TO]
        slope = (last - first) / (end - start)
        left = pieces[kept, _COST_TO] - first - slope * (pieces[kept, _TO] - start)
        right = pieces[row, _COST_FROM] - first - slope * (pieces[row, _FROM] - start)
        drop = -min(left, right, 0.0)
        loss = max(lost + max(left, 0.0), right) + drop
        if loss <= tolerance and (bridge_gaps or pieces[row, _FROM] <= pieces[kept, _TO]):
            _put(pieces, kept, start, end, first - drop, last - drop)
            lost = loss
        else:
            start, first = pieces[row, _FROM], pieces[row, _COST_FROM]
            count, lost = _put(pieces, count, start, end, first, last), 0.0
    return count
