"""What a sweep asks about a state at the end of a slot.

Each function takes numbers or arrays and rounds alike either way, so NumPy and the simulator's
compiled sweep run the same code and choose the same schedules.
"""

from typing import Any

import numpy as np

from .corridor import Section
from .task import Resolution

# A place on the grid is kept short of the last point, so that there is a next one to blend with.
_SHORT = 1 - 1e-9
# Paths whose discomfort differs by this share of what is promised may end differently.
_LAYER = 1 / 64


def air_range(section: Section, mass_c: Any, has_mass: bool) -> tuple[Any, Any]:
    """Return the lowest and highest air temperature that the corridor allows."""
    if not has_mass:
        return section.floor, section.ceiling
    floor = np.maximum(
        section.floor - section.floor_tilt * mass_c, section.heat_floor - section.heat_tilt * mass_c
    )
    ceiling = section.ceiling - section.ceiling_tilt * mass_c
    return np.maximum(floor, section.lower_c), np.minimum(ceiling, section.upper_c)


def rescued(section: Section, air_c: Any, mass_c: Any, has_mass: bool) -> Any:
    """Return the nearest air temperature in the corridor, or the floor if there is none."""
    floor, ceiling = air_range(section, mass_c, has_mass)
    return np.maximum(np.minimum(air_c, ceiling), floor)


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
    point = np.int32(place)
    return point, np.float32(place - point)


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
    place = half + np.copysign(whole + (squared - whole * whole) / (2 * whole + 1), offset)
    row = np.int32(place)
    return row, np.float32(place - row)


def bucket_of(
    resolution: Resolution, gamma: float, allowed: float, air_c: Any, discomfort: Any, phase: Any
) -> Any:
    """Return the bucket in which a path competes; `allowed` is the discomfort promised."""
    air_buckets, layers = resolution.air_buckets, resolution.layers
    bucket = phase * air_buckets + (
        np.int64(air_c * (resolution.per_gamma / gamma)) & air_buckets - 1
    )
    if layers == 1:
        return bucket
    return bucket * layers + (np.int64(discomfort * (1 / (_LAYER * allowed))) & layers - 1)
