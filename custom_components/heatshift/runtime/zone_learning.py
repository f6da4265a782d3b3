"""A zone's fits: the daily one, and those from the recorder or from an imported log."""

import asyncio
from collections.abc import Awaitable, Callable
from dataclasses import replace

from homeassistant.core import HomeAssistant
from homeassistant.util import dt as dt_util

from ..core.control import FitJob, ZoneController
from ..core.learning.history import History


class ZoneLearning:
    """Runs fits off the event loop, one at a time in each home, since a hub has few cores."""

    def __init__(
        self,
        hass: HomeAssistant,
        controller: ZoneController,
        one_at_a_time: asyncio.Lock,
        read_recorder: Callable[[], Awaitable[History | None]],
        on_change: Callable[[], None],
    ) -> None:
        self._hass = hass
        self._controller = controller
        self._one_at_a_time = one_at_a_time
        self._read_recorder = read_recorder
        self._on_change = on_change
        self._has_started = False

    async def async_start(self) -> None:
        """Allow the daily fits, first catching up from the recorder if there is no good model."""
        try:
            if not self._controller.is_trusted:
                await self.async_relearn()
        finally:
            self._has_started = True

    def due_job(self) -> FitJob | None:
        """Return the daily fit, once, when it is due."""
        return self._controller.fit_job(dt_util.utcnow()) if self._has_started else None

    async def async_relearn(self) -> None:
        """Fit now, with gaps filled from the recorder."""
        if (history := await self._read_recorder()) is not None:
            job = self._controller.import_history(dt_util.utcnow(), history, is_own=True)
            await self.async_fit(job)
        elif forced := self._controller.fit_job(dt_util.utcnow(), force=True):
            await self.async_fit(forced)

    async def async_learn_from(self, history: History) -> None:
        """Fit to a log that the household has given."""
        await self.async_fit(self._controller.import_history(dt_util.utcnow(), history))

    async def async_fit(self, job: FitJob) -> None:
        """Run a fit and take its result."""
        async with self._one_at_a_time:
            # Another fit may have finished while this one waited.
            job = replace(job, incumbent=self._controller.model)
            self._controller.adopt_model(await self._hass.async_add_executor_job(job.run))
        self._on_change()

    def forget(self) -> None:
        """Clear the model and the history."""
        self._controller.forget(dt_util.utcnow())
        self._on_change()
