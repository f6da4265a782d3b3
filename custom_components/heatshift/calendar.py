"""A calendar of each zone's and tank's planned heating."""

from datetime import datetime, timedelta
from typing import Any

from homeassistant.components.calendar import (
    CalendarEntity,
    CalendarEntityDescription,
    CalendarEvent,
)
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback
from homeassistant.util import dt as dt_util

from .core.control import Plan, TankPlan
from .core.slots import slot_at, slot_start
from .entity import LoadEntity
from .runtime.running_home import HeatshiftConfigEntry
from .runtime.running_load import RunningLoad

PARALLEL_UPDATES = 0

PLAN = CalendarEntityDescription(key="plan")


async def async_setup_entry(
    hass: HomeAssistant, entry: HeatshiftConfigEntry, add_entities: AddConfigEntryEntitiesCallback
) -> None:
    """Add each zone's and each tank's calendar."""
    for load in entry.runtime_data.loads:
        add_entities([PlanCalendar(load, PLAN)], config_subentry_id=load.id)


def _forwards(start: datetime, end: datetime) -> list[tuple[datetime, datetime]]:
    """Split a run that seems to end before it starts, as clocks go back: calendars refuse it."""
    first, last = dt_util.as_local(start), dt_util.as_local(end)
    if first < last:  # Within one time zone, this compares what the clock shows.
        return [(start, end)]
    edges = map(slot_start, range(slot_at(start), slot_at(end) + 1))
    change = next(edge for edge in edges if dt_util.as_local(edge).fold)
    parts = (start, change - timedelta(seconds=1)), (change, end)
    return [part for part in parts if part[0] < part[1]]


class PlanCalendar(LoadEntity[RunningLoad[Any]], CalendarEntity):
    """An event for each planned run of the heater."""

    _shown: tuple[Plan | TankPlan | None, bool] = (None, True)

    @callback
    def _handle_coordinator_update(self) -> None:
        # A calendar has its own timers for the start and end of an event.
        plan, was_available = self._shown
        if plan is not self.coordinator.controller.plan or was_available != self.available:
            self._shown = self.coordinator.controller.plan, self.available
            super()._handle_coordinator_update()

    async def async_added_to_hass(self) -> None:
        """Note the plan that the first state shows."""
        await super().async_added_to_hass()
        self._shown = self.coordinator.controller.plan, self.available

    @property
    def event(self) -> CalendarEvent | None:
        """The run under way, or else the next."""
        now = dt_util.utcnow()
        return next((self._event(*run) for run in self._runs() if run[1] > now), None)

    async def async_get_events(
        self, hass: HomeAssistant, start_date: datetime, end_date: datetime
    ) -> list[CalendarEvent]:
        """Return the runs that overlap a span of time."""
        runs = [
            (start, end) for start, end in self._runs() if start < end_date and end > start_date
        ]
        return [self._event(*run) for run in runs]

    def _runs(self) -> list[tuple[datetime, datetime]]:
        plan = self.coordinator.controller.plan
        return [part for run in plan.runs() for part in _forwards(*run)] if plan else []

    def _event(self, start: datetime, end: datetime) -> CalendarEvent:
        summary = self.coordinator.home.wording.text("calendar_event", zone=self.coordinator.name)
        return CalendarEvent(start, end, summary)
