"""Filters for series of readings in which NaN means unknown."""

from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..arrays import FloatArray

INDOOR_RANGE_C = (-20.0, 55.0)
LONGEST_STEP_S = 3900.0
"""Rows further apart than an hour, with a little slack, have a gap between them."""
LONGEST_OUTDOOR_STEP_S = 11_100.0
"""Weather services report as seldom as every three hours."""

_SMALLEST_SPIKE_K = 3.0
_BLOCK = 32
_BLOCK_LAGS = np.arange(_BLOCK + 1) - np.arange(_BLOCK)[:, None] - 1


def without_spikes(time: FloatArray, values: FloatArray, limits: tuple[float, float]) -> FloatArray:
    """Blank readings that are impossible, or that leap away from their neighbours and back."""
    cleaned = np.where((values >= limits[0]) & (values <= limits[1]), values, np.nan)
    known = np.flatnonzero(np.isfinite(cleaned))
    if len(known) < 5:
        return cleaned
    readings = cleaned[known]
    neighbours = np.median(sliding_window_view(np.pad(readings, 2, "reflect"), 5), axis=1)
    # A powerful heater makes real leaps, so the threshold grows with this home's own steps.
    threshold = max(_SMALLEST_SPIKE_K, 3 * np.quantile(np.abs(np.diff(readings)), 0.9))
    close = np.diff(time[known]) <= LONGEST_STEP_S
    has_neighbour = np.r_[close, False] | np.r_[False, close]
    cleaned[known[has_neighbour & (np.abs(readings - neighbours) > threshold)]] = np.nan
    return cleaned


def interpolate(
    at: FloatArray,
    time: FloatArray,
    values: FloatArray,
    longest_gap: float = np.inf,
    furthest: float = np.inf,
) -> FloatArray:
    """Interpolate, but never across a longer gap or further than `furthest` from a reading."""
    known = np.isfinite(values)
    if not known.any():
        return np.full(len(at), np.nan)
    padded = np.r_[-np.inf, time[known], np.inf]
    since = at - padded[np.searchsorted(padded, at, "right") - 1]
    until = padded[np.searchsorted(padded, at)] - at
    allowed = (since + until <= longest_gap) & (np.minimum(since, until) <= furthest)
    return np.where(allowed, np.interp(at, time[known], values[known]), np.nan)


def mean_between(edges: FloatArray, time: FloatArray, values: FloatArray) -> FloatArray:
    """Average values that each hold until the next; NaN where over half an interval is unknown."""
    steps = np.diff(time)
    known_s = np.where(np.isfinite(values[:-1]) & (steps <= LONGEST_STEP_S), steps, 0.0)
    covered, total = (
        np.diff(np.interp(edges, time, np.r_[0.0, np.cumsum(amount)]))
        for amount in (known_s, known_s * np.nan_to_num(values[:-1]))
    )
    mean = np.full(len(covered), np.nan)
    np.divide(total, covered, out=mean, where=covered >= np.diff(edges) / 2)
    return mean


def hold_through_gaps(values: FloatArray) -> FloatArray:
    """Fill each gap with the value before it, and a gap at the start with the first value."""
    known = np.isfinite(values)
    return values[np.maximum.accumulate(np.where(known, np.arange(len(values)), known.argmax()))]


def lagged(values: FloatArray, lag_slots: float, before: float = 0.0) -> FloatArray:
    """Return values as they come through a first-order lag with that mean delay."""
    return low_pass(values, 1 / (1 + lag_slots), before)[1:] if lag_slots else values


def low_pass(values: FloatArray, rate: float, start: float = 0.0) -> FloatArray:
    """Return x[0..n] for x[t+1] = x[t] + rate*(values[t] - x[t]), from x[0] = start.

    One matrix product filters every block from rest, leaving a loop over blocks, not samples.
    """
    blocks = np.zeros((len(values) // _BLOCK + 1, _BLOCK))
    blocks.ravel()[: len(values)] = values
    decay, response = _block_filter(rate)
    from_rest = blocks @ response
    starts, carry = [start], float(decay[-1])
    for end in from_rest[:-1, -1].tolist():
        starts.append(starts[-1] * carry + end)
    filtered: FloatArray = from_rest[:, :-1] + np.outer(starts, decay[:-1])
    return filtered.ravel()[: len(values) + 1]


@lru_cache(maxsize=16)
def _block_filter(rate: float) -> tuple[FloatArray, FloatArray]:
    decay = (1 - rate) ** np.arange(_BLOCK + 1.0)
    return decay, np.where(_BLOCK_LAGS >= 0, rate * decay[_BLOCK_LAGS], 0.0)
