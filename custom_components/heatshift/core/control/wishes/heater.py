"""A zone's heaters, each with its own settings, and what holds where the household gives none."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

from pydantic import BaseModel, ConfigDict, Field

FIRST = ""
"""The name of the heater that `Readings.heater` and `Decision.write` are about."""


class OtherHeater(BaseModel):
    """A further heater in a zone. What it leaves as None follows from the zone's settings.

    `power_kw` is its own part of the zone's. A `backup` helps only when the others cannot cope.
    A `keep_alive_minutes` of 0 is none, whatever the zone has.
    """

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    name: str = Field(min_length=1)
    heater: Literal["switch", "thermostat"] = "switch"
    power_kw: float | None = Field(default=None, gt=0, le=1000)
    backup: bool | None = None
    heat_pump: bool | None = None
    keep_alive_minutes: float | None = Field(default=None, ge=0, le=1440)
    writes_per_day: int | None = Field(default=None, ge=1, le=10_000)


@dataclass(frozen=True)
class Heater:
    """One heater, with nothing left unsaid."""

    name: str
    is_thermostat: bool
    is_heat_pump: bool
    is_backup: bool
    power_kw: float
    keep_alive_minutes: float | None
    writes_per_day: int


@lru_cache(maxsize=256)
def settle_heaters(
    first_control: str,
    others: tuple[OtherHeater, ...],
    power_kw: float,
    heat_pump: bool,
    keep_alive_minutes: float | None,
    writes_per_day: int,
) -> tuple[Heater, ...]:
    """Return a zone's heaters, first one first, given the zone's own settings."""
    listed = [OtherHeater.model_construct(name=FIRST, heater=first_control), *others]
    has_thermostat = any(
        each.heater == "thermostat" and each.heat_pump is not False and not each.backup
        for each in listed
    )
    pumps = [_is_heat_pump(each, heat_pump, has_thermostat) for each in listed]
    backups = [
        any(pumps) and not is_pump if each.backup is None else each.backup
        for each, is_pump in zip(listed, pumps, strict=True)
    ]
    # The cheapest heat must lead, so a zone's heat pumps cannot all be backups.
    cheapest = [index for index, is_pump in enumerate(pumps) if is_pump] or [0]
    if all(backups[index] for index in cheapest):
        backups[cheapest[0]] = False
    unrated = sum(each.power_kw is None for each in listed)
    equal_part_kw = (power_kw - sum(each.power_kw or 0.0 for each in listed)) / unrated
    keep_alives = _keep_alives(listed, keep_alive_minutes)
    return tuple(
        Heater(
            name=each.name,
            is_thermostat=each.heater == "thermostat",
            is_heat_pump=is_pump,
            is_backup=is_backup,
            power_kw=each.power_kw or equal_part_kw,
            keep_alive_minutes=minutes,
            writes_per_day=each.writes_per_day or writes_per_day,
        )
        for each, is_pump, is_backup, minutes in zip(
            listed, pumps, backups, keep_alives, strict=True
        )
    )


def _is_heat_pump(heater: OtherHeater, zone_has_one: bool, zone_has_thermostat: bool) -> bool:
    """In a heat pump's zone, a switch beside a thermostat is taken for a panel heater."""
    if heater.heat_pump is not None:
        return heater.heat_pump
    if heater.backup is not None:
        return zone_has_one and not heater.backup
    return zone_has_one and (heater.heater == "thermostat" or not zone_has_thermostat)


def _keep_alives(listed: Sequence[OtherHeater], zone_minutes: float | None) -> list[float | None]:
    """The zone's is meant for its relays' timers, so thermostats take it only if no relay does."""
    takers = {each.heater for each in listed if each.keep_alive_minutes is None}
    meant_for = "switch" if "switch" in takers else "thermostat"
    return [
        zone_minutes
        if each.keep_alive_minutes is None and each.heater == meant_for
        else each.keep_alive_minutes or None
        for each in listed
    ]
