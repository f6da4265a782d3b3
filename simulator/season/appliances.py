"""The season's heaters: what each does with a command, and what it reports.

None follows the controller's model. Never adjust these to improve a result.
"""

from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple, Protocol

import numpy as np
from numpy.random import Generator

from heatshift.arrays import FloatArray
from heatshift.control import HeaterReading, Write
from heatshift.errors import InputError

from ..scenarios import pick_homes
from .conditions import STEP_MINUTES

FLAT_OUT_K = 1.5
"""A heat pump runs flat out when its set point is this far above its own sensor."""
# Air-source pumps are rated with 7 C outside, and lose output as the air gets colder.
_RATED_OUTDOOR_C, _OUTPUT_PER_K = 7.0, 0.015
# An emitter has to be hotter to give out more, which is why running gently is efficient.
_SINK_AT_NO_LOAD_C, _SINK_RISE_K = 30.0, 20.0
# Defrosting, fans and circulation, which the makers' figures behind the COP curve leave out.
_COP_IN_THE_FIELD = 0.9
# An inverter cannot turn down further, so it cycles: on and off this far from the set point.
_LEAST_LOAD, _STARTS_BELOW_K, _STOPS_ABOVE_K = 0.3, 0.2, 0.6
_RESET_MINUTES = 90.0
"""How long a steady error takes to double the inverter's response to it."""
_BACKUP_BELOW_K = 2.0
"""A ducted unit adds its resistance heater when the room is this far below the set point."""


class HeaterKind(StrEnum):
    """The kinds of heater that a season's houses can have."""

    DIRECT = "direct"
    RADIATOR = "radiator"
    HEAT_PUMP = "heat_pump"


@dataclass(frozen=True)
class HeaterMix:
    """The shares of houses with heat pumps and with slow radiators. The rest heat the air.

    Whatever heats them, a share of the houses have a hot-water tank.
    """

    heat_pumps: float = 0.0
    radiators: float = 0.0
    tanks: float = 0.0

    def __post_init__(self) -> None:
        shares = self.heat_pumps, self.radiators
        if not (all(share >= 0 for share in shares) and sum(shares) <= 1 + 1e-9):
            raise InputError(
                "--heat-pumps and --radiators are shares of the houses (0.3 is 30%) that add up "
                f"to 1 at most, not {self.heat_pumps:g} and {self.radiators:g}"
            )
        if not 0 <= self.tanks <= 1:
            raise InputError(f"--tanks is a share of the houses from 0 to 1, not {self.tanks:g}")

    def have_tanks(self, homes: int, seed: int) -> list[bool]:
        """Say of each house whether it has a tank."""
        chosen = np.zeros(homes, bool)
        chosen[pick_homes(homes, self.tanks, seed + 1)] = True
        return [bool(each) for each in chosen]

    def kinds(self, homes: int, seed: int) -> list[HeaterKind]:
        """Return each house's kind of heater."""
        kinds = np.full(homes, HeaterKind.DIRECT, object)
        kinds[pick_homes(homes, self.heat_pumps + self.radiators, seed)] = HeaterKind.RADIATOR
        kinds[pick_homes(homes, self.heat_pumps, seed)] = HeaterKind.HEAT_PUMP
        return list(kinds)


def pump_cop(outdoor_c: float, load: float) -> float:
    """Return an air-source pump's COP at a share of its output.

    The quadratic in the temperature lift, which holds from 15 to 60 K, is from Staffell and
    others, "A review of domestic heat pumps" (2012), as PyPSA-Eur uses it.
    """
    lift_k = min(max(_SINK_AT_NO_LOAD_C + _SINK_RISE_K * load - outdoor_c, 15.0), 60.0)
    return _COP_IN_THE_FIELD * (6.81 - 0.121 * lift_k + 0.00063 * lift_k**2)


@dataclass(frozen=True)
class Installation:
    """A house's heater. `heat_kw` is its rated output, of which `radiant` goes into the mass."""

    kind: HeaterKind
    heat_kw: float
    lag_minutes: float = 0.0
    radiant: float = 0.0
    sensor_offset_k: float = 0.0
    backup_kw: float = 0.0
    has_meter: bool = False

    @property
    def rated_kw(self) -> float:
        """The electrical rating, as a household would read it off the plate."""
        is_pump = self.kind is HeaterKind.HEAT_PUMP
        return self.heat_kw / pump_cop(_RATED_OUTDOOR_C, 1.0) if is_pump else self.heat_kw

    def output_kw(self, outdoor_c: FloatArray) -> FloatArray:
        """Return the heat that it gives flat out, without backup."""
        per_k = _OUTPUT_PER_K if self.kind is HeaterKind.HEAT_PUMP else 0.0
        return self.heat_kw * np.clip(1 + per_k * (outdoor_c - _RATED_OUTDOOR_C), 0.5, 1.1)

    def start(self, outdoor_c: FloatArray, air_c: float) -> "Appliance":
        """Return the heater at rest, for a season with this weather."""
        return (
            Inverter(self, outdoor_c, air_c)
            if self.kind is HeaterKind.HEAT_PUMP
            else SwitchedHeater(self)
        )


def draw_installation(rng: Generator, kind: HeaterKind, heat_kw: float) -> Installation:
    """Draw a heater. A heat pump is as likely to be air-to-water, ducted or air-to-air."""
    if kind is HeaterKind.DIRECT:
        return Installation(kind, heat_kw)
    lag_minutes, radiant = rng.uniform(20, 50), rng.uniform(0.2, 0.4)
    if kind is HeaterKind.RADIATOR:
        return Installation(kind, heat_kw, lag_minutes, radiant)
    is_wet, is_ducted, _ = np.arange(3) == rng.integers(3)
    return Installation(
        kind,
        heat_kw,
        lag_minutes=lag_minutes if is_wet else 3.0,
        radiant=radiant if is_wet else 0.0,
        sensor_offset_k=rng.uniform(-0.5, 1.0),
        backup_kw=heat_kw / 2 if is_ducted else 0.0,
        has_meter=rng.random() < 0.5,
    )


class Supply(NamedTuple):
    """What a heater does over one step."""

    heat_kw: float = 0.0
    drawn_kw: float = 0.0


class Appliance(Protocol):
    """A heater at work."""

    def reading(self, air_c: float) -> HeaterReading:
        """Return what Home Assistant would show of it."""

    def obey(self, write: Write) -> None:
        """Take a command."""

    def supply(self, air_c: float, index: int) -> Supply:
        """Run for one step in a slot of the season."""

    def lose_power(self) -> None:
        """Stop for a power cut."""


class SwitchedHeater:
    """A resistance heater behind a switch, which stays off after a power cut."""

    _READINGS = (HeaterReading(False), HeaterReading(True))

    def __init__(self, installation: Installation) -> None:
        self._when_on = Supply(installation.heat_kw, installation.heat_kw)
        self._is_on = False

    def reading(self, air_c: float) -> HeaterReading:
        """Return the switch's state."""
        return self._READINGS[self._is_on]

    def obey(self, write: Write) -> None:
        """Switch on or off."""
        self._is_on = bool(write.turn_on)

    def supply(self, air_c: float, index: int) -> Supply:
        """Give full heat or none."""
        return self._when_on if self._is_on else Supply()

    def lose_power(self) -> None:
        """Drop out."""
        self._is_on = False


class Inverter:
    """A heat pump that chases its set point on its own sensor, by proportion and integral."""

    def __init__(self, installation: Installation, outdoor_c: FloatArray, air_c: float) -> None:
        self._installation = installation
        self._outdoor_c = outdoor_c.tolist()
        self._output_kw = installation.output_kw(outdoor_c).tolist()
        self._is_enabled, self._setpoint_c = True, round(2 * air_c) / 2
        self._integral = self._drawn_kw = 0.0

    def reading(self, air_c: float) -> HeaterReading:
        """Return its thermostat's state, with its own sensor in half degrees."""
        return HeaterReading(
            self._is_enabled,
            self._setpoint_c,
            is_heating=self._drawn_kw > 0,
            temperature_c=round(2 * (air_c + self._installation.sensor_offset_k)) / 2,
            power_kw=round(self._drawn_kw, 2) if self._installation.has_meter else None,
        )

    def obey(self, write: Write) -> None:
        """Take a mode, a set point or both."""
        if write.turn_on is not None:
            self._is_enabled = write.turn_on
        if write.setpoint_c is not None:
            self._setpoint_c = write.setpoint_c

    def supply(self, air_c: float, index: int) -> Supply:
        """Modulate, cycle or add backup heat, as the distance from the set point calls for."""
        installation = self._installation
        short_k = self._setpoint_c - air_c - installation.sensor_offset_k
        proportion = short_k / FLAT_OUT_K
        # The integral stops where the output is at its limit, or it would overshoot for hours.
        integral = self._integral + proportion * STEP_MINUTES / _RESET_MINUTES
        self._integral = max(0.0, min(integral, 1 - proportion, 1.0))
        threshold_k = -_STOPS_ABOVE_K if self._drawn_kw else _STARTS_BELOW_K
        if not (self._is_enabled and short_k > threshold_k):
            self._drawn_kw = 0.0
            return Supply()
        load = min(max(proportion + self._integral, _LEAST_LOAD), 1.0)
        heat_kw = load * self._output_kw[index]
        backup_kw = installation.backup_kw if short_k > _BACKUP_BELOW_K else 0.0
        self._drawn_kw = heat_kw / pump_cop(self._outdoor_c[index], load) + backup_kw
        return Supply(heat_kw + backup_kw, self._drawn_kw)

    def lose_power(self) -> None:
        """Stop, and remember the set point."""
        self._integral = self._drawn_kw = 0.0
