"""One file for each home: its zones' state and history, and the last weather and prices."""

from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from typing import Any, Literal, TypeVar

from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers.storage import Store

from ..const import DOMAIN, LOGGER
from ..core.control.stored import parse
from ..core.errors import InputError

# Home Assistant's own number stays at 1, because its releases differ in how they meet a newer one.
_ENVELOPE_VERSION = 1
_SAVE_DELAY_SECONDS = 1

T = TypeVar("T")


@dataclass(frozen=True)
class Stored:
    """`price_origin` tells whether the outlook's prices are from the source now in use."""

    version: Literal[1] = 1
    price_origin: list[Any] = field(default_factory=list)
    currency: str | None = None
    outlook: dict[str, Any] = field(default_factory=dict)
    zones: dict[str, dict[str, Any]] = field(default_factory=dict)


class Storage:
    def __init__(self, hass: HomeAssistant, entry_id: str) -> None:
        self._hass = hass
        self._store, self._set_aside = (
            Store[dict[str, Any]](hass, _ENVELOPE_VERSION, key, private=True, atomic_writes=True)
            for key in (f"{DOMAIN}.{entry_id}", f"{DOMAIN}.{entry_id}.unreadable")
        )
        self.refusal: str | None = None
        """Why the stored state could not be used, if it could not."""

    async def async_restore(self, build: Callable[[Stored], T]) -> T:
        """Build from the stored state, off the event loop.

        Heating must not wait for a file to be mended, so one that is damaged or from a newer
        version is set aside, and `build` starts from nothing.
        """
        stored = await self._store.async_load() or {}
        try:
            state = parse(Stored, stored, "stored state")
            return await self._hass.async_add_executor_job(build, state)
        except InputError as error:
            LOGGER.warning("Starting afresh, and keeping %s: %s", self._set_aside.path, error)
            self.refusal = str(error)
            await self._set_aside.async_save(stored)
            return await self._hass.async_add_executor_job(build, Stored())

    @callback
    def async_save_soon(self, dump: Callable[[], Stored]) -> None:
        self._store.async_delay_save(lambda: asdict(dump()), _SAVE_DELAY_SECONDS)

    async def async_save(self, state: Stored) -> None:
        await self._store.async_save(asdict(state))

    async def async_remove(self) -> None:
        await self._store.async_remove()
        await self._set_aside.async_remove()
