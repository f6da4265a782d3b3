"""A zone's levels, which are its heaters in order of cost, and when its backups must run."""

from typing import NamedTuple

import numpy as np

from ...arrays import FloatArray
from ...heat_pump import DRAWS, RATED_COP, CopCurve
from ...problem import MAX_LEVELS, HeatingProblem, Levels
from ..wishes.heater import Heater
from ..wishes.settings import ZoneSettings

# A room that is cold now gets this long to recover on cheap heat.
_GRACE_SLOTS = 3
_HARMLESS_K = 0.1
# To time a heat pump's own backup heater, whose size is unknown: a small one, as a share of gamma.
_BUILT_IN_HEAT = 0.5


class Rungs(NamedTuple):
    """The heat and kW of one heater, of two, and so on."""

    heat: FloatArray
    kw: FloatArray


def _rungs(heaters: list[Heater], settings: ZoneSettings, most: int) -> Rungs:
    kw = np.cumsum([heater.power_kw for heater in heaters])
    cop = RATED_COP if settings.has_heat_pump else 1.0
    heat = np.cumsum([each.power_kw / (1.0 if each.is_heat_pump else cop) for each in heaters])
    kept = np.unique(np.linspace(len(heaters) - 1, 0, most).round().astype(int))
    return Rungs(heat[kept] / settings.full_kw, kw[kept])


def leading_levels(
    settings: ZoneSettings,
    cop: CopCurve | None,
    outdoor_c: FloatArray,
    most_draw: float,
    is_limited: bool,
) -> Levels | None:
    """Return the levels of the heaters that lead; None if they are simply off or at full power.

    `most_draw` is the share of its rating that a heat pump has been seen to take when pushed.
    """
    leaders, slots = settings.leaders, len(outdoor_c)
    if cop is not None and any(heater.is_thermostat for heater in leaders):
        draws = most_draw * np.array(DRAWS)
        heat = cop.heat(draws, outdoor_c[:, None])
        return Levels(heat, np.tile(settings.full_kw * draws, (slots, 1)))
    # They run together, unless a limit may leave room for only some of them.
    if cop is None and not is_limited and len(leaders) == len(settings.heaters):
        return None
    rungs = _rungs(leaders, settings, MAX_LEVELS // 2 if is_limited else 1)
    weather = np.ones(slots) if cop is None else cop.heat(1.0, outdoor_c)
    heat = np.outer(weather, np.append(0.0, rungs.heat))
    return Levels(heat, np.tile(np.append(0.0, rungs.kw), (slots, 1)))


def with_backups(
    problem: HeatingProblem, short_k: FloatArray, settings: ZoneSettings, max_kw: FloatArray
) -> tuple[Levels | None, FloatArray]:
    """Return the levels with backups on top, and the backup heat in each slot.

    `short_k` is how far under its bounds the leaders' best leaves the room. Backups are offered
    only in the last slots that make that up, so no plan can use them for a margin or a price.
    """
    backups = [heater for heater in settings.heaters if heater.is_backup]
    levels = problem.heater
    missed_k = short_k.copy()
    missed_k[:_GRACE_SLOTS] = 0.0
    has_own = settings.has_heat_pump and any(each.is_thermostat for each in settings.leaders)
    if missed_k.max() <= _HARMLESS_K or not (backups or has_own):
        return problem.levels, np.zeros(problem.slots)
    if not backups:
        return problem.levels, _latest_heat(
            problem, missed_k, np.full(problem.slots, _BUILT_IN_HEAT)
        )
    rungs = _rungs(backups, settings, MAX_LEVELS - levels.kw.shape[1])
    kw = levels.kw[:, -1:] + rungs.kw
    fits = kw <= max_kw[:, None] + 1e-9
    needed = _latest_heat(problem, missed_k, (rungs.heat * fits).max(axis=1))
    kw = np.where(fits & (needed[:, None] > 0), kw, np.inf)
    heat = levels.heat[:, -1:] + rungs.heat
    return Levels(np.hstack((levels.heat, heat)), np.hstack((levels.kw, kw))), needed


def _latest_heat(problem: HeatingProblem, missed_k: FloatArray, heat: FloatArray) -> FloatArray:
    """Return `heat` in the latest slots that make up each miss, and 0 in the others."""
    slots, response = problem.slots, problem.dynamics.response(problem.slots)
    given, missed_k = np.zeros(slots), missed_k.copy()
    free: list[int] = []
    for slot in range(slots):
        if heat[slot]:
            free.append(slot)
        while free and missed_k[slot] > _HARMLESS_K:
            start = free.pop()
            given[start] = heat[start]
            missed_k[start:] -= heat[start] * response[: slots - start]
    return given
