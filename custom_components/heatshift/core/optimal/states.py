"""What the solver asks about a state at the end of a slot.

Each function takes arrays in NumPy and vectors in the simulator's compiled solver, so the two run
the same code and choose the same schedules. Vectors hold only floats, so whole numbers are floats.
"""

from typing import Any

import numpy as np

from .corridor import Section
from .task import Resolution

# A place on the grid is kept short of the last point, so that there is a next one to blend with.
_SHORT = 1 - 1e-9
# Paths whose discomfort differs by this share of what is promised may end differently.
_LAYER = 1 / 64
# A rank is a float's 53 bits: a score's 20 before the point and 14 after it, then a path's number.
_HIGHEST_SCORE, _STEPS_IN_A_UNIT, MOST_PATHS = 2.0**20 - 1, 2.0**14, 2**19


def rescued(section: Section, air_c: Any, mass_c: Any, has_mass: bool) -> tuple[Any, Any]:
    """Return the nearest air temperature in the corridor, and how far outside it the air is."""
    if not has_mass:
        return _clamped(air_c, section.floor, section.ceiling)
    floor = np.maximum(
        section.floor - section.floor_tilt * mass_c, section.heat_floor - section.heat_tilt * mass_c
    )
    ceiling = section.ceiling - section.ceiling_tilt * mass_c
    return _clamped(air_c, np.maximum(floor, section.lower_c), np.minimum(ceiling, section.upper_c))


def discomfort_of(section: Section, air_c: Any) -> Any:
    """Return what the slot adds to discomfort."""
    return section.weight * np.abs(air_c - section.reference_c)


def stray_cost(lower_c: float, upper_c: float, air_c: Any, gamma: float) -> Any:
    """Return the cost of being outside soft bounds."""
    return np.maximum(np.maximum(lower_c - air_c, air_c - upper_c), 0.0) * (1 / gamma)


def air_at(section: Section, points: int, point: Any) -> Any:
    """Return the air temperature at a point of the grid."""
    return section.coldest_c + (section.warmest_c - section.coldest_c) / (points - 1) * point


def point_of(section: Section, points: int, air_c: Any) -> tuple[Any, Any]:
    """Return the grid's point below an air temperature, and the share of the way to the next."""
    place = (air_c - section.coldest_c) * ((points - 1) / (section.warmest_c - section.coldest_c))
    place = np.minimum(np.maximum(place, 0.0), (points - 1) * _SHORT)
    return _split(place)


def mass_at(section: Section, rows: int, row: Any) -> Any:
    """Return the mass temperature in a row of the grid.

    Rows are spaced as squares about the usual mass. A good plan stays near it, and ends with just
    the stored heat that was promised, which is where cost bends sharply.
    """
    half = rows // 2
    return section.usual_mass_c + section.mass_reach_k / max(half**2, 1) * (row - half) * abs(
        row - half
    )


def row_of(section: Section, rows: int, mass_c: Any) -> tuple[Any, Any]:
    """Return the grid's row below a mass temperature, and the share of the way to the next."""
    half, offset = rows // 2, mass_c - section.usual_mass_c
    squared = np.minimum(np.abs(offset) * (half**2 / section.mass_reach_k), half**2 * _SHORT)
    whole = np.floor(np.sqrt(squared))
    rows_away = whole + (squared - whole * whole) / (2 * whole + 1)
    return _split(half + np.copysign(rows_away, offset))


def bucket_of(
    resolution: Resolution, gamma: float, allowed: float, air_c: Any, discomfort: Any, phase: Any
) -> Any:
    """Return the bucket in which a path competes; `allowed` is the discomfort promised."""
    place = _wrapped(air_c * (resolution.per_gamma / gamma), resolution.air_buckets)
    if resolution.layers > 1:
        layer = _wrapped(discomfort * (1 / (_LAYER * allowed)), resolution.layers)
        place = place * resolution.layers + layer
    return phase * (resolution.air_buckets * resolution.layers) + place


def rank_of(score: Any, path: Any) -> Any:
    """Pack a path's score and number together, so that a bucket's minimum names its winner."""
    return np.floor(np.minimum(score, _HIGHEST_SCORE) * _STEPS_IN_A_UNIT) * MOST_PATHS + path


def _clamped(air_c: Any, floor: Any, ceiling: Any) -> tuple[Any, Any]:
    outside_k = np.maximum(np.maximum(floor - air_c, air_c - ceiling), 0.0)
    return np.maximum(np.minimum(air_c, ceiling), floor), outside_k


def _split(place: Any) -> tuple[Any, Any]:
    whole = np.floor(place)
    return whole, place - whole


def _wrapped(place: Any, period: int) -> Any:
    return np.maximum(np.floor(place) - period * np.floor(place * (1 / period)), 0.0)
