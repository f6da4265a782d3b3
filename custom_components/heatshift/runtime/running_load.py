"""What a zone and a tank at work have in common: when they step, and what follows a failure."""

import asyncio
from abc import ABC, abstractmethod
from collections.abc import Coroutine, Iterable
from datetime import datetime, timedelta
from typing import Any, Protocol, TypeVar

from homeassistant.config_entries import ConfigEntry, ConfigSubentry
from homeassistant.core import CALLBACK_TYPE, Event, EventStateChangedData, HomeAssistant, callback
from homeassistant.helpers.event import (
    async_track_point_in_utc_time,
    async_track_state_change_event,
)
from homeassistant.helpers.update_coordinator import DataUpdateCoordinator, UpdateFailed
from homeassistant.util import dt as dt_util

from ..adapters.units import kw_of
from ..const import CONF_PLAN_ONLY, CONF_POWER, LOGGER
from ..core.control import TankController, ZoneController
from .feeds import Feeds
from .guard import Guard
from .heater_config import heaters
from .issues import Issues, Wanted
from .wording import Wording

_Decision = TypeVar("_Decision")

# A smaller change in a meter, as a share of the rating, waits for the next minute's step.
_NOTABLE_DRAW = 0.1
_RETRY_STEP = timedelta(minutes=1)
# Slow enough that a relay which refuses does not fill the log.
_RETRY_RELEASE = timedelta(minutes=5)


class LoadHost(Protocol):
    """What a zone or a tank needs of its home."""

    feeds: Feeds
    wording: Wording
    one_fit_at_a_time: asyncio.Lock
    is_running: bool

    @property
    def entry(self) -> ConfigEntry:
        """The home's settings."""

    def async_run(self, work: Coroutine[Any, Any, None]) -> asyncio.Task[None]:
        """Run work as a task that ends with the home."""

    def async_save_soon(self) -> None:
        """Store the home within seconds."""

    def async_load_stepped(self, *, has_written: bool) -> None:
        """Do what follows from a zone's or a tank's decision."""

    async def async_planned(self) -> None:
        """Wait for the planning now under way."""


class RunningLoad(DataUpdateCoordinator[_Decision], ABC):
    """A zone or a tank. Its data is the controller's latest decision. Nothing polls it."""

    controller: ZoneController | TankController

    def __init__(self, hass: HomeAssistant, home: LoadHost, subentry: ConfigSubentry) -> None:
        super().__init__(hass, LOGGER, config_entry=home.entry, name=subentry.title)
        self.home = home
        self.id = subentry.subentry_id
        self.config = subentry.data
        self.failure: str | None = None
        """What steps are raising, for as long as they do. `data` is then stale, or None."""
        self._guard = Guard(self.name)
        self._release_at: datetime | None = None
        self._issues = Issues(hass, self.id)
        self._saved: object = None
        self._stepped_at_kw: dict[str, float] = {}
        self._cancel_timer: CALLBACK_TYPE = lambda: None

    @property
    @abstractmethod
    def holiday_until(self) -> float | None:
        """When the household is due back, in seconds since the epoch."""

    @abstractmethod
    def async_watch(self) -> list[CALLBACK_TYPE]:
        """Follow its entities, and return the callbacks that stop doing so."""

    @abstractmethod
    async def async_release(self) -> None:
        """Leave its heaters safe with nobody in control."""

    @abstractmethod
    def _is_released(self) -> bool:
        """Say whether its heaters are seen to be as `async_release` leaves them."""

    @abstractmethod
    def _step(self, now: datetime) -> None: ...

    @abstractmethod
    def _failure_issue(self, cause: str) -> Wanted: ...

    def _watch(self, inputs: Iterable[str], meters: Iterable[str]) -> list[CALLBACK_TYPE]:
        return [
            async_track_state_change_event(self.hass, inputs, self._async_woken),
            async_track_state_change_event(self.hass, meters, self._async_metered),
            lambda: self._cancel_timer(),
            self._issues.async_withdraw,
        ]

    @callback
    def _async_woken(self, _: object) -> None:
        self.async_step()

    @callback
    def _async_metered(self, event: Event[EventStateChangedData]) -> None:
        state, meter = event.data["new_state"], event.data["entity_id"]
        if state is None or (kw := kw_of(state)) is None:
            return
        notable_kw = _NOTABLE_DRAW * self.config[CONF_POWER]
        if abs(kw - self._stepped_at_kw.get(meter, -notable_kw)) >= notable_kw:
            self._stepped_at_kw[meter] = kw
            self.async_step()

    async def _async_update_data(self) -> _Decision:
        """Serve `homeassistant.update_entity`."""
        self.async_step()
        if self.failure:
            raise UpdateFailed(self.failure)
        return self.data

    @callback
    def async_step(self) -> None:
        """Decide afresh, show the decision, and send its writes. This never raises."""
        if not self.home.is_running:
            return
        now = dt_util.utcnow()
        try:
            self._step(now)
        except Exception as error:  # Whatever it is, no heater may be left with nobody watching.
            self._fail(now, error)
        else:
            self.failure = None

    def _fail(self, now: datetime, error: Exception) -> None:
        """Let go of the heaters, show no readings, tell the household, and try again soon."""
        self._guard.log("a step", error)
        self._wake_at(now + _RETRY_STEP)
        if self.failure is None:
            self.failure = repr(error)
            self._release_at = now
        elif self._is_released():
            self._release_at = None  # From here on, the household may work them by hand.
        if self._release_at is not None and now >= self._release_at:
            self._release_at = now + _RETRY_RELEASE
            self.home.async_run(self.async_release())
        self._issues.async_add(self._failure_issue(self.failure))
        self.last_update_success = False
        self.async_update_listeners()

    def _wake_at(self, moment: datetime) -> None:
        self._cancel_timer()
        self._cancel_timer = async_track_point_in_utc_time(self.hass, self._async_woken, moment)

    def _save_if_it_matters(self, state: object, *, has_written: bool) -> None:
        """Save at once what a power cut must not lose. History can wait for the regular save."""
        if state != self._saved or has_written:
            self._saved = state
            self.home.async_save_soon()

    def carries_on_after_reload(self) -> bool:
        """Say whether the home's present settings go on driving these same heaters."""
        successor = self.home.entry.subentries.get(self.id)
        return (
            successor is not None
            and set(heaters(successor.data)) >= set(heaters(self.config))
            and not successor.data.get(CONF_PLAN_ONLY)
        )
