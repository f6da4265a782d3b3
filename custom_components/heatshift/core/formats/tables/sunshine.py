"""A column of sunshine on the horizontal, as W/m²."""

import re

import numpy as np

from ...arrays import FloatArray
from ...errors import InputError
from ...plausible import SUN_RANGE_W_M2
from .numbers import Size, read_numbers
from .table import Table, TableColumn, stem, words

_NAMES = (
    r"ghi|irradiance|shortwaveradiation(instant)?|globalstrahlung"
    r"|(solar|global|globalhorizontal)(irradiance|irradiation|radiation)"
)
# Units follow in every spelling, as in `SolarIrradiation_W_m_2_`. `solar` alone is often PV output.
_WITH_UNIT = re.compile(rf"sun|({_NAMES}|sun|solar)(k?wh?m2|mjm2|jcm2)")
# A unit's worth in W/m², or in J/m² for those that are a sum over the step.
_POWERS = {"kwm2": 1000.0}
_SUMS = {"kwhm2": 3.6e6, "whm2": 3600.0, "mjm2": 1e6, "jcm2": 1e4}


def find_sun(table: Table) -> int | None:
    """Return the first column whose heading says that it holds irradiance."""
    for index, heading in enumerate(table.headings):
        if re.fullmatch(_NAMES, stem(heading)) or _WITH_UNIT.fullmatch("".join(words(heading))):
            return index
    return None


def read_sun(column: TableColumn, step_seconds: float, *, is_chosen: bool) -> FloatArray | None:
    """Return W/m². A column that the user did not choose is left out if it is something else."""
    try:
        return _irradiance(column, step_seconds)
    except InputError as error:
        if is_chosen:
            raise
        column.table.notes.append(f"{error}, so the sun was left out")
        return None


def _irradiance(column: TableColumn, step_seconds: float) -> FloatArray | None:
    name = "".join(words(column.heading))
    scales = _POWERS | {unit: joules / step_seconds for unit, joules in _SUMS.items()}
    scale = next((scale for unit, scale in scales.items() if name.endswith(unit)), 1)
    sun = read_numbers(column, Size.COARSE) * scale
    if np.nanmax(sun, initial=0) > SUN_RANGE_W_M2[1]:
        sun = read_numbers(column, Size.SMALL) * scale  # So `2.125` was no thousands after all.
    too_bright = sun > SUN_RANGE_W_M2[1]
    # A sensor may glitch, but lux or a solar array's watts are too high for much of each day.
    if too_bright.sum() > 0.01 * len(sun):
        raise column.error(int(too_bright.argmax()), "is no sunshine in W/m²")
    # A pyranometer reads a little under zero at night; -999 and the like mark a missing value.
    sun = np.where(too_bright | (sun < -50), np.nan, np.maximum(sun, 0))
    return None if np.isnan(sun).all() else sun
