"""What a thermostat log says, whichever format it came in."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from ..arrays import FloatArray
from ..errors import InputError
from .tables.time_zones import find_zone


@dataclass(frozen=True, eq=False)
class ThermalLog:
    """Readings at strictly rising times (epoch seconds), at any steps. NaN means unknown.

    Temperatures are at `time`; `heat` is from 0 to 1, for the step that starts there. `notes` tell
    the user what the reader assumed or left out. `written_times` holds each time as its file
    spelled it, for formats in which a row of the log is a row of the file.
    `sun_w_m2` (on the horizontal) and `power_kw` (the heater's measured draw) are means over the
    same steps as `heat`, or None if the log has none.
    """

    time: FloatArray
    indoor_c: FloatArray
    outdoor_c: FloatArray
    heat: FloatArray
    notes: tuple[str, ...] = ()
    timezone: str = "UTC"
    written_times: Sequence[str] = ()
    sun_w_m2: FloatArray | None = None
    power_kw: FloatArray | None = None

    def __post_init__(self) -> None:
        columns = self.indoor_c, self.outdoor_c, self.heat, self.sun_w_m2, self.power_kw
        if any(column is not None and len(column) != len(self.time) for column in columns):
            raise InputError("each of a log's columns needs a value for each of its times")
        if not (np.isfinite(self.time).all() and (np.diff(self.time) > 0).all()):
            raise InputError("a log's times must rise")

    def __len__(self) -> int:
        return len(self.time)

    def time_text(self, row: int) -> str:
        """Return a row's time as the user wrote it, or else in ISO 8601."""
        if self.written_times and self.written_times[row]:
            return self.written_times[row]
        return datetime.fromtimestamp(self.time[row], find_zone(self.timezone)).isoformat()
