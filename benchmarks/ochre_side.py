"""OCHRE's side of `benchmarks.ochre`. It runs in OCHRE's environment."""

import re
from datetime import datetime, timedelta
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

ochre = import_module("ochre")
_EXAMPLES = Path(str(ochre.__file__)).parent / "defaults"
_WEATHER = _EXAMPLES / "Weather" / "USA_CO_Denver.Intl.AP.725650_TMY3.epw"
_HEATING = "HVAC Heating"
_dwellings: list[Any] = []


def _electric_furnace(description: str) -> str:
    """Swap a gas furnace for an electric one of the same output, and change nothing else."""
    description = description.replace(
        "<HeatingSystemFuel>natural gas<", "<HeatingSystemFuel>electricity<"
    )
    return re.sub(r"(<Units>AFUE</Units>\s*<Value>)[\d.]+", r"\g<1>1.0", description)


def _build(house: str, days: int, step_minutes: int) -> Any:
    np.random.seed(0)  # noqa: NPY002 (OCHRE draws from NumPy's global generator.)
    with TemporaryDirectory() as folder:
        description = Path(folder) / "house.xml"
        description.write_text(_electric_furnace((_EXAMPLES / "Input Files" / house).read_text()))
        return ochre.Dwelling(
            start_time=datetime.fromisoformat("2018-01-01"),
            time_res=timedelta(minutes=step_minutes),
            duration=timedelta(days=days + 3),
            initialization_time=timedelta(days=1),
            hpxml_file=str(description),
            hpxml_schedule_file=str(_EXAMPLES / "Input Files" / "bldg0112631_schedule.csv"),
            weather_file=str(_WEATHER),
            save_results=False,
            verbosity=1,
            seed=1,
        )


def _sun_w_m2(dwelling: Any) -> list[float]:
    """Return the weather file's irradiance on the horizontal, in the middle of each step."""
    hourly = np.loadtxt(_WEATHER, delimiter=",", skiprows=8, usecols=13)
    step_hours = dwelling.time_res / timedelta(hours=1)
    hours = (np.arange(len(dwelling.envelope.schedule)) + 0.5) * step_hours
    sun_w_m2: list[float] = np.interp(hours, np.arange(len(hourly)) + 0.5, hourly).tolist()
    return sun_w_m2


def answer(request: dict[str, Any]) -> dict[str, Any]:
    """Build a house and describe it, or move it on by a step at a set point."""
    if "house" in request:
        _dwellings[:] = [_build(**request)]
    dwelling = _dwellings[0]
    heater = dwelling.get_equipment_by_end_use(_HEATING)
    if "house" in request:
        reply = {
            "outdoor_c": dwelling.envelope.schedule["Ambient Dry Bulb (C)"].tolist(),
            "sun_w_m2": _sun_w_m2(dwelling),
            "power_kw": (heater.capacity_max * heater.eir_max + heater.fan_power_max) / 1000,
        }
    else:
        # The example's air conditioner would otherwise fight the heating on sunny days.
        dwelling.update({_HEATING: request, "HVAC Cooling": {"Setpoint": 40}})
        reply = {"heating_kw": float(heater.electric_kw), "is_backup": "ER" in heater.mode}
    return reply | {"air_c": float(dwelling.envelope.indoor_zone.temperature)}
