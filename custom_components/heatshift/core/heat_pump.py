"""What a heat pump gives for what it draws, as the weather and its load change."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .arrays import FloatArray
from .errors import InputError
from .problem import Levels

RATED_OUTDOOR_C = 7.0
"""The outdoor temperature at which heat pumps are usually rated."""
RATED_COP = 3.2
"""Heat over electricity at full load and 7 °C: about 45% of Carnot's limit for a 45 K lift."""
LOWEST_DRAW = 0.2
"""An inverter turns down to about this share of its rating. Below it, it stops and starts."""
HIGHEST_DRAW = 1.3
"""A compressor may pass its rating this far in the cold. Anything more is a backup heater."""
DRAWS = (0.0, LOWEST_DRAW, 0.4, 0.65, 1.0)
"""The levels that are planned with. They lie closer at low load, where a pump spends most time."""
MAX_PER_KELVIN = 0.06
MAX_PART_LOAD = 0.6
"""Past this, the curve would give less heat for more power near `HIGHEST_DRAW`."""
_CURVE_RANGE_C = (-25.0, 20.0)  # Beyond this a pump is at its own limits, and the curve is level.


def pumped_heat(
    draw: ArrayLike, outdoor_c: ArrayLike, per_kelvin: float, part_load: float
) -> FloatArray:
    """Return `CopCurve.heat` for any coefficients, as a fit needs."""
    draw = np.asarray(draw, float)
    compressor = np.minimum(draw, HIGHEST_DRAW)
    warmth_k = np.clip(np.asarray(outdoor_c, float), *_CURVE_RANGE_C) - RATED_OUTDOOR_C
    easing = 1 + part_load * (1 - np.maximum(compressor, LOWEST_DRAW))
    pumped = compressor * easing * np.exp(per_kelvin * warmth_k)
    return np.asarray(pumped + (draw - compressor) / RATED_COP)


@dataclass(frozen=True)
class CopCurve:
    """A heat pump's COP, over its COP at full load and 7 °C.

    `per_kelvin` is the share gained for each kelvin outdoors. Carnot's limit gives one over the
    lift, which is about 40 K. `part_load` is the share gained between full load and none: the
    coils then need about 13 K less of that lift to pass their heat.
    """

    per_kelvin: float = 0.025
    part_load: float = 0.4

    def __post_init__(self) -> None:
        if not (0 <= self.per_kelvin <= MAX_PER_KELVIN and 0 <= self.part_load <= MAX_PART_LOAD):
            raise InputError(
                f"a COP curve needs per_kelvin from 0 to {MAX_PER_KELVIN} and part_load from 0 to "
                f"{MAX_PART_LOAD}, not {self.per_kelvin} and {self.part_load}"
            )

    @property
    def is_single_speed(self) -> bool:
        """Whether it gains nothing at part load, which it meets by stopping and starting."""
        return self.part_load == 0

    def heat(self, draw: ArrayLike, outdoor_c: ArrayLike) -> FloatArray:
        """Return heat as a share of that at full load and 7 °C, for a share of the rated power."""
        return pumped_heat(draw, outdoor_c, self.per_kelvin, self.part_load)

    def draw(self, heat: float, outdoor_c: float) -> float:
        """Return the share of the rated power that gives some heat, up to full load."""
        return float(np.interp(heat, self.heat(DRAWS, outdoor_c), DRAWS))

    def draw_to_match(self, draw: float, direct: float, outdoor_c: float) -> float:
        """Return the draw at which the pump alone would give as much as with direct heaters' help.

        `direct` is their power as a share of the pump's rating.
        """
        heat = self.heat(draw, outdoor_c) + direct / RATED_COP
        draws = (*DRAWS, HIGHEST_DRAW, HIGHEST_DRAW + draw + direct)
        return float(np.interp(heat, self.heat(draws, outdoor_c), draws))

    def levels(self, outdoor_c: ArrayLike, power_kw: float = 1.0) -> Levels:
        """Return the levels of a pump with an electrical rating, for each slot's temperature."""
        heat = self.heat(DRAWS, np.asarray(outdoor_c, float)[:, None])
        return Levels(heat, np.broadcast_to(power_kw * np.array(DRAWS), heat.shape))
