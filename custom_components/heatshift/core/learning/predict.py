"""Predicting a log's later rows from its earlier ones, at the log's own steps."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ..arrays import FloatArray
from ..errors import InputError
from ..model import Dynamics
from ..plausible import OUTDOOR_RANGE_C
from ..slots import SLOT_SECONDS, SLOTS_PER_DAY
from . import signals
from .history import MAX_DAYS, History
from .home_model import HomeModel
from .state import MEMORY_DAYS, State, estimate_state

if TYPE_CHECKING:
    from ..formats.log import ThermalLog

_DAY_S = SLOTS_PER_DAY * SLOT_SECONDS
# How far from a known value an input is still taken as known.
_HEAT_REACH_S = 3600
_OUTDOOR_REACH_S = 3 * 3600


def predict_rows(model: HomeModel, log: "ThermalLog", first_row: int, end_row: int) -> FloatArray:
    """Return the indoor temperature of some rows, using no indoor reading from `first_row` on."""
    if model.rated_kw and log.power_kw is not None:
        log = replace(log, heat=log.power_kw / model.rated_kw)
    start_row, state = _start(model, log, first_row)
    time = log.time[start_row:end_row]
    if time[-1] - time[0] > MAX_DAYS * _DAY_S:
        raise InputError(f"the rows to predict span more than the limit of {MAX_DAYS:,} days")
    # Long steps are cut at the slots' edges, where upsilon changes.
    grid = np.union1d(time, np.arange(time[0], time[-1], SLOT_SECONDS))
    heat, outdoor_c = _inputs(log, start_row, grid[:-1])
    slots = ((grid[:-1] - time[0]) // SLOT_SECONDS).astype(int)
    edges, lengths = time[0] + SLOT_SECONDS * np.arange(slots[-1] + 2), np.diff(grid) / SLOT_SECONDS
    sun = None if log.sun_w_m2 is None else signals.mean_between(edges, log.time, log.sun_w_m2)
    gains = model.upsilon(state.slot, np.zeros(slots[-1] + 1), state.drift_k, sun)[slots]
    kept = (model.lag_slots / (1 + model.lag_slots)) ** lengths
    emitted = _decaying(state.emitted, kept, (1 - kept) * model.heat_given(heat, outdoor_c))
    drive = model.gamma * emitted + (1 - model.psi) * outdoor_c + gains
    air_c = _simulate(model.dynamics, state, lengths, drive)
    return air_c[np.searchsorted(grid, log.time[first_row:end_row]) - 1]


def _start(model: HomeModel, log: "ThermalLog", first_row: int) -> tuple[int, State]:
    """Return the last credible row before `first_row`, and the state there."""
    earliest = np.searchsorted(log.time, log.time[first_row] - MEMORY_DAYS * _DAY_S)
    rows = np.arange(earliest, first_row)
    indoor_c = signals.without_spikes(log.time[rows], log.indoor_c[rows], signals.INDOOR_RANGE_C)
    readings = np.flatnonzero(np.isfinite(indoor_c))
    if not len(readings):
        raise InputError(
            f"there is no indoor temperature to start from in the {MEMORY_DAYS} days before "
            f"{log.time_text(first_row)}"
        )
    last = int(readings[-1])
    # Nudging the times puts that reading on a slot's edge, so that it is used as it stands.
    slot = round(float(log.time[rows[last]]) / SLOT_SECONDS)
    time = log.time[rows] - log.time[rows[last]] + slot * SLOT_SECONDS
    sun = None if log.sun_w_m2 is None else log.sun_w_m2[rows]
    history = History.from_rows(time, indoor_c, log.outdoor_c[rows], log.heat[rows], sun)
    plain = State(slot, float(indoor_c[last]), float(indoor_c[last]), 0.0)
    state = estimate_state(model, history) or plain
    if state.slot != slot:
        state = replace(state, slot=slot, air_c=plain.air_c)
    return int(rows[last]), state


def _inputs(log: "ThermalLog", start_row: int, at: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return the heat and outdoor temperature at some moments, bridging only short gaps."""
    near = slice(*np.searchsorted(log.time, (at[0] - _DAY_S, at[-1] + _DAY_S)))
    time, rows = log.time[near], np.searchsorted(log.time, at, "right") - 1
    outdoor_c = signals.without_spikes(time, log.outdoor_c[near], OUTDOOR_RANGE_C)
    outdoor_c = signals.interpolate(at, time, outdoor_c, furthest=_OUTDOOR_REACH_S)
    held = np.where(at - log.time[rows] < signals.LONGEST_STEP_S, log.heat[rows], np.nan)
    bridged = signals.interpolate(at, time, log.heat[near], furthest=_HEAT_REACH_S)
    heat = np.where(np.isnan(held), bridged, held)
    for name, values in (("heat", heat), ("outdoor temperature", outdoor_c)):
        if np.isnan(values).any():
            raise InputError(
                f"the {name} is missing for too long from "
                f"{log.time_text(rows[np.isnan(values).argmax()])}; it is needed all the way from "
                f"the last indoor reading, at {log.time_text(start_row)}"
            )
    return heat, outdoor_c


def _simulate(
    dynamics: Dynamics, state: State, lengths: FloatArray, drive: FloatArray
) -> FloatArray:
    """Return the air temperature after each step, for steps of any share of a slot.

    Each mode decays by itself, so a part of a slot is exact: a fractional power of its decay.
    """
    coupling, rate = dynamics.mass_coupling, dynamics.mass_rate if dynamics.has_mass else 0.0
    decays, shapes = np.linalg.eig([[dynamics.psi - coupling, coupling], [rate, 1 - rate]])
    to_modes = np.linalg.inv(shapes)
    air_c = np.zeros(len(lengths))
    for decay, shape, weights in zip(decays.clip(1e-9, 1 - 1e-9), shapes[0], to_modes, strict=True):
        kept = decay**lengths
        added = (1 - kept) / (1 - decay) * weights[0] * drive
        air_c += shape * _decaying(float(weights @ (state.air_c, state.mass_c)), kept, added)
    return air_c


def _decaying(value: float, kept: FloatArray, added: FloatArray) -> FloatArray:
    """Return a value after each step, in which a share is kept and something is added."""
    steps = zip(kept.tolist(), added.tolist(), strict=True)
    return np.array([value := share * value + more for share, more in steps])
