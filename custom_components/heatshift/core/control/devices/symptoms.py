"""What a zone's recent history says of its heater, with or without a model."""

from dataclasses import replace

import numpy as np

from ...learning.history import History
from ...learning.home_model import HomeModel
from ...learning.state import estimate_state, project
from ...slots import SLOTS_PER_DAY, SLOTS_PER_HOUR
from ..record import Record

# Recent enough to have had today's kind of weather.
RECENT_SLOTS = 3 * SLOTS_PER_DAY
# A slot in which a relay closed a minute late still counts as heated throughout.
FULL_HEAT = 0.9
# Longer than a radiator or a floor takes to start warming the air.
NOT_WARMING_SLOTS = 2 * SLOTS_PER_HOUR
RECOVERY_SLOTS = 6 * SLOTS_PER_HOUR
# Changes beyond a sensor's noise.
COOLED_K = 0.3
WARMED_K = 0.3
# A middling heater, and one that barely copes.
FIRST_GUESS_K_PER_HOUR = 0.75
SLOWEST_K_PER_HOUR = 0.2
# For a building that has cooled right through: the slowest pace allowed for, that of a stone house
# which takes three days to come up from frost protection, and the fastest that is counted on.
SUSTAINED_K_PER_HOUR = (0.1, 0.15, 0.5)
# By then a run is warming the fabric and not just the air.
_LONG_RUN_SLOTS = 6
# Nights are colder than the average hour, and long runs slower than short ones.
_CAUTION = 0.7


def warming_rate(record: Record) -> float:
    """Return how fast the heater can be relied on to warm the room, in kelvin per hour."""
    recent = record.history(RECENT_SLOTS)
    full = recent.heat[:-1] >= FULL_HEAT
    # The first slot of a run warms only the air, and so flatters the heater.
    rises = np.diff(recent.indoor_c)[1:][full[1:] & full[:-1]]
    rises = rises[np.isfinite(rises)]
    if len(rises) < SLOTS_PER_HOUR:
        return FIRST_GUESS_K_PER_HOUR
    return max(_CAUTION * float(rises.mean()) * SLOTS_PER_HOUR, SLOWEST_K_PER_HOUR)


def sustained_rate(record: Record) -> float:
    """Return how fast the heater can be relied on to warm a building that is cold throughout."""
    slowest, unmeasured, fastest = SUSTAINED_K_PER_HOUR
    history = record.history()
    if len(history) <= _LONG_RUN_SLOTS:
        return unmeasured
    full = (history.heat[:-1] >= FULL_HEAT).astype(float)
    is_late = np.convolve(full, np.ones(_LONG_RUN_SLOTS))[: len(full)] == _LONG_RUN_SLOTS
    rises = np.diff(history.indoor_c)[is_late]
    rises = rises[np.isfinite(rises)]
    if len(rises) < SLOTS_PER_HOUR:
        return unmeasured
    # Cold walls go on drawing heat long after those of a lived-in room would have stopped.
    return min(max(float(rises.mean()) * SLOTS_PER_HOUR / 2, slowest), fastest)


def spoil_unbroken_heat(record: Record, heat: float) -> None:
    """Keep the latest stretch with one unchanging heat from being learned from."""
    measured = record.measured()
    others = np.flatnonzero(np.abs(measured.heat - heat) > 1 - FULL_HEAT)
    record.spoil(measured.first_slot + int(others[-1] + 1 if len(others) else 0), record.end_slot)


def is_not_warming(record: Record, model: HomeModel | None) -> bool:
    """Say whether the room has cooled through hours of heating, and the weather is not why."""
    if not record.heated_throughout(NOT_WARMING_SLOTS, FULL_HEAT):
        return False
    recent = record.history(RECENT_SLOTS)
    first_slot = recent.end_slot - NOT_WARMING_SLOTS - 1
    run = recent.between(first_slot, recent.end_slot)
    if np.isnan(run.heat[:-1]).any() or not run.indoor_c[0] - run.indoor_c[-1] >= COOLED_K:
        return False
    expected = None if model is None else expected_c(recent, model, NOT_WARMING_SLOTS)
    return expected is None or bool(run.indoor_c[-1] < sum(expected) / 2)


def expected_c(recent: History, model: HomeModel, slots: int) -> tuple[float, float] | None:
    """Return where the last finished slots should have left the room, with their heat and without.

    It is None if anything about them is unknown.
    """
    first_slot = recent.end_slot - slots - 1
    ahead = recent.between(first_slot, recent.end_slot - 1)
    if len(ahead) < slots or np.isnan(ahead.indoor_c[0] + ahead.outdoor_c + ahead.heat).any():
        return None
    if (state := estimate_state(model, recent.between(recent.first_slot, first_slot + 1))) is None:
        return None
    state = replace(state, slot=first_slot, air_c=float(ahead.indoor_c[0]))
    heated_c, unheated_c = (
        float(project(model, state, replace(ahead, heat=heat))[-1])
        for heat in (ahead.heat, np.zeros(slots))
    )
    return heated_c, unheated_c


def is_warming_again(record: Record) -> bool:
    """Say whether the heater has lately raised the temperature, or has had a day's rest."""
    day = record.measured(SLOTS_PER_DAY)
    if np.nansum(day.heat) == 0:
        return True
    heated = day.heat[-RECOVERY_SLOTS:] > 0
    rise_k = day.indoor_c[-1] - day.indoor_c[-RECOVERY_SLOTS:]
    return bool((rise_k[heated] >= WARMED_K).any())
