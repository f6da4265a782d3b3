"""Weather files: `time,outdoor_c`, EPW, and the downloads of Open-Meteo, DWD and Meteostat."""

from .grid.downloads import TIME_STEMS
from .grid.outdoors import Weather
from .grid.weather_layouts import headerless_table
from .grid.weather_tables import WEATHER_NAMES, weather_from_table
from .spelling import DETECT, FileOptions, Spelling
from .tables.table import find_table
from .tables.temperatures import parse_unit
from .tables.text import FilePath, read_text
from .tables.times import TIME_NAMES

__all__ = ["Weather", "read_weather"]


def read_weather(
    path: FilePath,
    timezone: str | None = None,
    spelling: Spelling = DETECT,
    *,
    unit: str | None = None,
) -> Weather:
    """Return a file's weather in Celsius. `unit` overrides what its heading says.

    `timezone` is for a file that has no zone of its own. `spelling` may be `FileOptions`.
    """
    options, text = FileOptions.of(spelling, "--outdoor-"), read_text(path)
    table = headerless_table(str(path), text, options) or find_table(
        str(path), text, {*TIME_NAMES, *TIME_STEMS, *WEATHER_NAMES}, options
    )
    return weather_from_table(table, timezone, parse_unit(unit or options.unit))
