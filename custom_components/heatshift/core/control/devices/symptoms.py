"""What a zone's recent history says of its heater, with or without a model."""

import numpy as np

from ...learning.history import SLOTS_PER_DAY
from ...learning.home_model import HomeModel
from ...learning.state import estimate_state
from ...slots import SLOTS_PER_HOUR
from ..record import Record

RECENT_SLOTS = 3 * SLOTS_PER_DAY
FULL_HEAT = 0.9
NOT_WARMING_SLOTS = 2 * SLOTS_PER_HOUR
RECOVERY_SLOTS = 6 * SLOTS_PER_HOUR
COOLED_K = 0.3
WARMED_K = 0.3
FIRST_GUESS_K_PER_HOUR = 0.75
SLOWEST_K_PER_HOUR = 0.2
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


def is_not_warming(record: Record, model: HomeModel | None) -> bool:
    """Say whether the room has cooled through hours of heating, and the weather is not why."""
    if not record.heated_throughout(NOT_WARMING_SLOTS, FULL_HEAT):
        return False
    recent = record.history(RECENT_SLOTS)
    first_slot = recent.end_slot - NOT_WARMING_SLOTS - 1
    run = recent.between(first_slot, recent.end_slot)
    if np.isnan(run.heat[:-1]).any() or not run.indoor_c[0] - run.indoor_c[-1] >= COOLED_K:
        return False
    before = recent.between(recent.first_slot, first_slot + 1)
    state = None if model is None else estimate_state(model, before)
    if model is None or state is None or np.isnan(run.outdoor_c).any():
        return True
    upsilon = model.upsilon(first_slot, run.outdoor_c[:-1])
    heated, unheated = (
        model.dynamics.simulate(run.indoor_c[0], state.mass_c, heat, upsilon)[0][-1]
        for heat in (run.heat[:-1], np.zeros(NOT_WARMING_SLOTS))
    )
    return bool(run.indoor_c[-1] < (heated + unheated) / 2)


def is_warming_again(record: Record) -> bool:
    """Say whether the heater has lately raised the temperature, or has had a day's rest."""
    day = record.measured(SLOTS_PER_DAY)
    if np.nansum(day.heat) == 0:
        return True
    heated = day.heat[-RECOVERY_SLOTS:] > 0
    rise_k = day.indoor_c[-1] - day.indoor_c[-RECOVERY_SLOTS:]
    return bool((rise_k[heated] >= WARMED_K).any())
