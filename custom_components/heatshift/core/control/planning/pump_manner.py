"""How a heat pump has been seen to meet a part load, which a replayed thermostat must do too."""

from dataclasses import dataclass

import numpy as np

from ...heat_pump import RATED_OUTDOOR_C, CopCurve
from ...slots import SLOTS_PER_DAY
from ..devices.habits import PumpHabit
from ..record import Column, Record

_SEEN_SLOTS = 4 * SLOTS_PER_DAY
_FEWEST_SLOTS = 16


@dataclass(frozen=True)
class PumpManner:
    """A pump that does not turn down stops and starts, at `most_draw`."""

    curve: CopCurve
    most_draw: float
    turns_down: bool
    heat_per_draw: float | None = None
    """Its mean efficiency at the rated outdoor temperature, where the curve is no guide."""

    @classmethod
    def seen(cls, record: Record, curve: CopCurve, habit: PumpHabit) -> "PumpManner":
        """Return the manner of the last few days."""
        if curve.is_single_speed:
            return cls(curve, habit.most_draw, turns_down=False)
        days = record.end_slot - _SEEN_SLOTS, record.end_slot
        draws = np.nan_to_num(record.column(Column.HEAT, *days))
        # A slot with a start or a stop in it would pass for a low draw.
        running = draws[1:-1][(draws[:-2] > 0) & (draws[1:-1] > 0) & (draws[2:] > 0)]
        # With no meter, a gain in efficiency would be a guess, and is not claimed.
        if len(running) < _FEWEST_SLOTS or (habit.is_metered and not habit.stops):
            return cls(curve, habit.most_draw, turns_down=True)
        most_draw = float(np.median(running)) if habit.stops else habit.most_draw
        heat_per_draw = float(curve.heat(draws, RATED_OUTDOOR_C).sum() / draws.sum())
        return cls(curve, most_draw, not habit.stops, heat_per_draw)

    def draw(self, heat: float, outdoor_c: float) -> float:
        """Return the mean share of its rating that gives some heat."""
        if self.heat_per_draw is None:
            return self.curve.draw(heat, outdoor_c)
        return heat / (self.heat_per_draw * float(self.curve.heat(1.0, outdoor_c)))
