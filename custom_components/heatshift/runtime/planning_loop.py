"""Runs a home's plans and turns off the event loop, one job at a time."""

import asyncio
from collections.abc import Callable

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import CALLBACK_TYPE, HomeAssistant, callback
from homeassistant.helpers.event import async_track_point_in_utc_time
from homeassistant.util import dt as dt_util

from ..const import LOGGER
from ..core.control import HomeController, HomeJob
from ..core.protocol.messages import FromHome
from .guard import Guard


class PlanningLoop:
    """`on_planned` gets the messages for the aggregator, once the zones have their new plans."""

    def __init__(
        self,
        hass: HomeAssistant,
        entry: ConfigEntry,
        controller: HomeController,
        on_planned: Callable[[list[FromHome]], None],
    ) -> None:
        self._hass = hass
        self._entry = entry
        self._controller = controller
        self._on_planned = on_planned
        self._task: asyncio.Task[None] | None = None
        self._is_stopped = False
        self._guard = Guard(entry.title)
        self._cancel_retry: CALLBACK_TYPE = lambda: None

    @callback
    def async_plan(self, _: object = None) -> None:
        """Start on whatever is due, unless work is under way: that looks again when it ends."""
        # Every zone's step comes here, so one zone's fault must not fail them all.
        if self._task is None and (job := self._guard.attempt("planning", self._due_job)):
            work = self._async_work(job)
            self._task = self._entry.async_create_task(self._hass, work, eager_start=False)

    async def async_planned(self) -> None:
        """Wait for the planning now under way."""
        if self._task is not None:
            await asyncio.wait([self._task])

    @callback
    def async_stop(self) -> None:
        """Begin no further job."""
        self._is_stopped = True
        self._cancel_retry()

    def _due_job(self) -> HomeJob | None:
        return None if self._is_stopped else self._controller.job(dt_util.utcnow())

    async def _async_work(self, job: HomeJob | None) -> None:
        try:
            while job is not None:
                planned = await self._hass.async_add_executor_job(job.run)
                self._on_planned(self._controller.adopt(planned))
                job = self._due_job()
        except Exception:
            name = self._entry.title
            LOGGER.exception("Planning failed; %s is heated as by a plain thermostat", name)
        else:
            self._wake_for_aggregator()
        finally:
            self._task = None

    def _wake_for_aggregator(self) -> None:
        self._cancel_retry()
        if not self._is_stopped and (retry_at := self._controller.retry_at) is not None:
            moment = dt_util.utc_from_timestamp(retry_at)
            self._cancel_retry = async_track_point_in_utc_time(self._hass, self.async_plan, moment)
