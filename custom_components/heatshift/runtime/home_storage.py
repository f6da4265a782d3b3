"""One file for each home: the state of its zones and tanks, and the last weather and prices."""

from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from functools import partial
from typing import Any, Literal

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers.storage import Store

from ..const import (
    CONF_EXPORT_ENTITIES,
    CONF_EXPORT_PRICE,
    CONF_JOIN_CODE,
    CONF_PRICE_ENTITIES,
    CONF_PRICE_SOURCE,
    CONF_SHARES_USAGE,
    CONF_STRATEGY,
    CONF_TRIES_HEATERS,
    DOMAIN,
    LOGGER,
    SUBENTRY_TANK,
)
from ..core.control import HomeController, Outlook
from ..core.control.stored import parse
from ..core.errors import InputError
from ..core.planner import Planner, Strategy
from ..core.problem import HeatingProblem
from .tank_config import tank_settings
from .tank_equipment import KnownEquipment
from .zone_config import zone_settings

# Home Assistant's own number stays at 1, because its releases differ in how they meet a newer one.
_ENVELOPE_VERSION = 1
# Enough for the steps that one event sets off to share a write to disk.
_SAVE_DELAY_SECONDS = 1


@dataclass(frozen=True)
class StoredHome:
    """The origins tell whether the outlook's prices are from the sources now in use."""

    version: Literal[1] = 1
    price_origin: list[Any] = field(default_factory=list)
    currency: str | None = None
    outlook: dict[str, Any] = field(default_factory=dict)
    zones: dict[str, dict[str, Any]] = field(default_factory=dict)
    home: dict[str, Any] | None = None
    limit_entity_kw: float | None = None
    export_origin: list[Any] = field(default_factory=list)
    tanks: dict[str, dict[str, Any]] = field(default_factory=dict)
    tank_equipment: dict[str, KnownEquipment] = field(default_factory=dict)


@dataclass(frozen=True)
class Restored:
    """A home's controller as it was left, with what its feeds last knew."""

    controller: HomeController
    currency: str | None
    limit_entity_kw: float | None
    tank_equipment: dict[str, KnownEquipment]


def price_origin(entry: ConfigEntry) -> list[Any]:
    """Return what tells one source of prices from another."""
    return [entry.data[CONF_PRICE_SOURCE], entry.data.get(CONF_PRICE_ENTITIES), entry.unique_id]


def export_origin(entry: ConfigEntry) -> list[Any]:
    """Return what tells one source of export prices from another, or from none."""
    return [entry.options.get(CONF_EXPORT_PRICE), entry.options.get(CONF_EXPORT_ENTITIES)]


def _planner(strategy: Strategy, problem: HeatingProblem) -> Planner:
    """The paper's method knows only on and off, so it cannot plan a heat pump or under a limit."""
    return Planner(problem, strategy=strategy if problem.levels is None else Strategy.OPTIMAL)


class HomeStorage:
    """Reads, writes and removes a home's file."""

    def __init__(self, hass: HomeAssistant, entry: ConfigEntry) -> None:
        self._hass = hass
        self._entry = entry
        self._store, self._set_aside = (
            Store[dict[str, Any]](hass, _ENVELOPE_VERSION, key, private=True, atomic_writes=True)
            for key in (f"{DOMAIN}.{entry.entry_id}", f"{DOMAIN}.{entry.entry_id}.unreadable")
        )
        self.refusal: str | None = None
        """Why the stored state could not be used, if it could not."""

    async def async_restore(self) -> Restored:
        """Build the controller from the stored state, off the event loop.

        Heating must not wait for a file to be mended, so one that is damaged or from a newer
        version is set aside, and the home starts from nothing.
        """
        stored = await self._store.async_load() or {}
        try:
            state = parse(StoredHome, stored, "stored state")
            return await self._hass.async_add_executor_job(self._build, state)
        except InputError as error:
            LOGGER.warning("Starting afresh, and keeping %s: %s", self._set_aside.path, error)
            self.refusal = str(error)
            await self._set_aside.async_save(stored)
            return await self._hass.async_add_executor_job(self._build, StoredHome())

    def _build(self, stored: StoredHome) -> Restored:
        entry, outlook, currency = self._entry, Outlook.restore(stored.outlook), stored.currency
        if stored.price_origin != price_origin(entry):
            outlook.prices, currency = Outlook().prices, None
        if stored.export_origin != export_origin(entry):
            outlook.export_prices = Outlook().export_prices
            outlook.solar = Outlook().solar
        has_aggregator = CONF_JOIN_CODE in entry.data
        # The choice of method is offered only with an aggregator, so it holds only with one.
        strategy = entry.options.get(CONF_STRATEGY) if has_aggregator else None
        controller = HomeController(
            outlook,
            has_aggregator=has_aggregator,
            planner=partial(_planner, Strategy(strategy or Strategy.OPTIMAL)),
            shares_usage=entry.data.get(CONF_SHARES_USAGE, False),
            stored=stored.home,
            tries_heaters=entry.options.get(CONF_TRIES_HEATERS, True),
        )
        hass = self._hass
        for key, load in entry.subentries.items():
            if load.subentry_type == SUBENTRY_TANK:
                controller.add_tank(key, tank_settings(hass, load.data), stored.tanks.get(key))
            else:
                controller.add_zone(key, zone_settings(hass, load.data), stored.zones.get(key))
        return Restored(controller, currency, stored.limit_entity_kw, stored.tank_equipment)

    @callback
    def async_save_soon(self, dump: Callable[[], StoredHome]) -> None:
        """Write the file within seconds, with the state as it is by then."""
        self._store.async_delay_save(lambda: asdict(dump()), _SAVE_DELAY_SECONDS)

    async def async_save(self, state: StoredHome) -> None:
        """Write the file now."""
        await self._store.async_save(asdict(state))

    async def async_remove(self) -> None:
        """Delete the file, and any that was set aside."""
        await self._store.async_remove()
        await self._set_aside.async_remove()
