"""`heatshift-sim plan`: one home's cheapest schedule against a tariff."""

import math
from dataclasses import replace
from datetime import datetime, tzinfo
from pathlib import Path
from typing import Annotated

import numpy as np
import typer

from heatshift.arrays import FloatArray, Schedule
from heatshift.comfort import Comfort
from heatshift.errors import InputError
from heatshift.formats.tables.temperatures import WARMEST_ROOM_C
from heatshift.formats.tables.time_zones import find_zone
from heatshift.planner import Planner
from heatshift.plausible import OUTDOOR_RANGE_C
from heatshift.problem import DEFAULT_ALLOWANCE_K, HeatingProblem, RunLimits
from heatshift.slots import MAX_HORIZON_SLOTS, SLOT_HOURS, SLOT_SECONDS, slot_at, slot_start

from .file_options import Files, reads_files, show_notes

# From an unheated cabin to a heat wave; above it, the figure is in Fahrenheit.
ROOM_RANGE_C = (-30, 45)
# Less would be printed as 0.00 K.
NOTICEABLE_K = 0.005


@reads_files("prices", "outdoor", "comfort")
def plan(
    model: Annotated[Path, typer.Argument(metavar="MODEL.json", help="A model from identify.")],
    prices: Annotated[
        Path, typer.Option(metavar="FILE", help="A time,price CSV, or a market's download.")
    ],
    start: Annotated[str, typer.Option(metavar="TIME", help="Such as 2025-01-08T16:00.")],
    indoor: Annotated[float, typer.Option(metavar="C", help="The temperature at the start.")],
    outdoor: Annotated[
        str, typer.Option(metavar="C|FILE", help="One temperature, or a weather file.")
    ],
    power_kw: Annotated[
        float | None,
        typer.Option(metavar="P", help="The heater's full draw, if the model did not learn it."),
    ] = None,
    band: Annotated[
        str | None, typer.Option(metavar="LOW:HIGH", help="Bounds in Celsius, such as 19:22.")
    ] = None,
    comfort: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="A time,lower_c,upper_c CSV, in place of --band."),
    ] = None,
    allowance: Annotated[
        float,
        typer.Option(metavar="K", help="Mean distance from the target, beyond a thermostat's."),
    ] = DEFAULT_ALLOWANCE_K,
    hours: Annotated[float, typer.Option(help="How far ahead to plan, up to 48.")] = 24,
    min_on: Annotated[
        int, typer.Option(metavar="MINUTES", min=0, max=1440, help="The heater's shortest run.")
    ] = 15,
    min_off: Annotated[
        int, typer.Option(metavar="MINUTES", min=0, max=1440, help="The heater's shortest rest.")
    ] = 15,
    allow_untrusted: Annotated[
        bool, typer.Option("--allow-untrusted", help="Plan even if the model is not trusted.")
    ] = False,
    *,
    files: Files,
) -> None:
    """Print one home's cheapest heating plan as CSV, and compare it with a plain thermostat."""
    from heatshift.learning.home_model import HomeModel

    home = HomeModel.load(model)
    if not home.verdict.trusted:
        _doubt(model, home.verdict.message, allow_untrusted)
    first_slot, zone = _first_slot(start, files.timezone)
    slots, tariff = _slots(hours), files.prices(prices)
    price = tariff.over(first_slot, slots)
    outdoor_c, sun_w_m2 = _weather(outdoor, first_slot, slots, files)
    if power_kw is None and (power_kw := home.rated_kw) is None:
        raise InputError(f"{model} does not know the heater's power; add --power-kw")
    problem = HeatingProblem(
        home.dynamics,
        _celsius("--indoor", indoor, *ROOM_RANGE_C),
        home.upsilon(first_slot, outdoor_c, sun_w_m2=sun_w_m2),
        _comfort(band, comfort, first_slot, slots, files),
        power_kw,
        limits=RunLimits(_whole_slots(min_on), _whole_slots(min_off)),
        allowance_k=allowance,
    )
    if home.cop:
        problem = replace(problem, levels=home.cop.levels(outdoor_c, power_kw))
    planner = Planner(problem)
    schedule = planner.cheapest(price)
    edges = [slot_start(first_slot + i).astimezone(zone).isoformat() for i in range(slots + 1)]
    typer.echo(_as_csv(edges[:-1], problem, schedule, price))
    typer.echo(_comparison(problem, schedule, planner.baseline, price, tariff.currency), err=True)
    for warning in _broken_bounds(problem, schedule, edges[1:]):
        typer.echo(f"Warning: {warning}", err=True)


def _doubt(model: Path, reason: str, allowed: bool) -> None:
    problem = f"{model} is not trusted: {reason.rstrip('.')}."
    if not allowed:
        raise InputError(f"{problem} To plan with it anyway, add --allow-untrusted.")
    typer.echo(f"Warning: {problem} Do not heat a home by this plan.", err=True)


def _first_slot(text: str, timezone: str | None) -> tuple[int, tzinfo]:
    """Return the slot that holds the start, and the zone in which to print times."""
    zone = find_zone(timezone)
    try:
        moment = datetime.fromisoformat(text.strip().upper())
    except ValueError:
        moment = None
    if moment is None or not 1970 < moment.year < 2200:
        raise InputError(f"--start must be a time such as 2025-01-08T16:00, not {text!r}")
    if moment.tzinfo is None:
        moment = moment.replace(tzinfo=zone)
        if moment.utcoffset() != moment.replace(fold=1).utcoffset():
            raise InputError(f"--start {text} falls in a clock change; add its offset, like +01:00")
    elif timezone is None:
        zone = moment.tzinfo
    slot = slot_at(moment)
    if moment.timestamp() % SLOT_SECONDS:
        show_notes([f"the plan starts on the quarter hour, {slot_start(slot).astimezone(zone)}"])
    return slot, zone


def _slots(hours: float) -> int:
    slots = hours / SLOT_HOURS
    if not 0 < slots <= MAX_HORIZON_SLOTS or slots % 1:
        most = MAX_HORIZON_SLOTS * SLOT_HOURS
        raise InputError(f"--hours must be whole quarter hours up to {most:g}, not {hours:g}")
    return int(slots)


def _whole_slots(minutes: int) -> int:
    return max(1, math.ceil(minutes * 60 / SLOT_SECONDS))


def _number(text: str) -> float | None:
    try:
        return float(text.replace(",", ".").replace("\u2212", "-"))
    except ValueError:
        return None


def _celsius(name: str, value: float, lowest: float, highest: float) -> float:
    if not lowest <= value <= highest:
        raise InputError(f"{name} must be in Celsius, from {lowest} to {highest}, not {value:g}")
    return value


def _weather(
    text: str, first_slot: int, slots: int, files: Files
) -> tuple[FloatArray, FloatArray | None]:
    """Return outdoor temperature by slot, and sunshine if a file has it."""
    if (constant := _number(text)) is None:
        weather = files.weather(Path(text))
        return weather.over(first_slot, slots), weather.sunshine_over(first_slot, slots)
    if files.options("outdoor").unit is not None:
        raise InputError("--outdoor-unit is for a file; give a single temperature in Celsius")
    return np.full(slots, _celsius("--outdoor", constant, *OUTDOOR_RANGE_C)), None


def _comfort(
    band: str | None, path: Path | None, first_slot: int, slots: int, files: Files
) -> Comfort:
    if band is not None and path is None:
        low, high = _band(band)
        return Comfort(np.full(slots, low), np.full(slots, high), np.ones(slots, bool))
    if path is not None and band is None:
        return files.comfort(path).over(first_slot, slots)
    raise InputError("give either --band LOW:HIGH or --comfort FILE")


def _band(text: str) -> tuple[float, float]:
    low, high = map(_number, text.partition(":")[::2])
    if low is None or high is None or not low < high:
        raise InputError(f"--band must be LOW:HIGH with LOW below HIGH, like 19:22, not {text!r}")
    _celsius("--band's LOW", low, ROOM_RANGE_C[0], WARMEST_ROOM_C)
    return low, high


def _as_csv(
    starts: list[str], problem: HeatingProblem, schedule: Schedule, price: FloatArray
) -> str:
    columns = {
        "time": starts,
        "on": [f"{level > 0:d}" for level in schedule.tolist()],
        "indoor_c": [f"{end_c:.3f}" for end_c in problem.temperatures(schedule)],
        "price": [f"{rate:.8g}" for rate in price],
    }
    if problem.levels is not None:
        columns["load_kw"] = [f"{kw:.4g}" for kw in problem.load_kw(schedule)]
    return "\n".join(map(",".join, (columns, *zip(*columns.values(), strict=True))))


def _comparison(
    problem: HeatingProblem,
    schedule: Schedule,
    thermostat: Schedule,
    price: FloatArray,
    currency: str | None,
) -> str:
    """Set the bill beside all that a lower bill can hide: less heat, less comfort, a colder end."""
    lines = [f"{'':12}{'bill':>10}{'energy':>12}{'deviation':>12}{'coldest':>11}{'final':>11}"]
    bills = []
    for name, each in (("Plan", schedule), ("Thermostat", thermostat)):
        air_c, kwh = problem.temperatures(each), problem.load_kw(each) * SLOT_HOURS
        bills.append(price @ kwh)
        lines.append(
            f"{name:12}{bills[-1]:10.2f}{kwh.sum():8.1f} kWh"
            f"{problem.comfort.deviation(air_c):10.2f} K{air_c.min():9.2f} C{air_c[-1]:9.2f} C"
        )
    usual, saving = bills[1], bills[1] - bills[0]
    money = f"{saving:z.2f} {currency or ''}".strip()
    share = f" ({saving / usual:z.1%})" if usual > 0 else ""
    return "\n".join((*lines, f"Estimated saving: {money}{share}, if the home follows its model."))


def _broken_bounds(problem: HeatingProblem, schedule: Schedule, ends: list[str]) -> list[str]:
    air_c, comfort = problem.temperatures(schedule), problem.comfort
    warnings = []
    for side, excess in (("below", comfort.lower_c - air_c), ("above", air_c - comfort.upper_c)):
        if len(slots := np.flatnonzero(excess > NOTICEABLE_K)):
            warnings.append(
                f"the bounds cannot be met: the home is up to {excess.max():.2f} K {side} them for "
                f"{len(slots) * SLOT_HOURS:g} h, between {ends[slots[0]]} and {ends[slots[-1]]}"
            )
    return warnings
