"""When runs open."""

import logging
from collections.abc import Awaitable, Callable, Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from typing import Any

from apscheduler.schedulers.asyncio import AsyncIOScheduler
from apscheduler.triggers.combining import OrTrigger
from apscheduler.triggers.cron import CronTrigger
from apscheduler.triggers.interval import IntervalTrigger

from heatshift.formats.tables.time_zones import find_zone

from .coordinator import Coordinator
from .service_settings import Settings

# A minute past the hour, by when homes have re-planned for the new slot.
_ANCHOR = datetime(2020, 1, 1, 0, 1, tzinfo=UTC)
# Soon enough to mend the next slot more often than not, and long enough for hubs to rest.
BREACH_CHECK_S = 300.0
_NOTABLE_KW = 0.01


class BreachWatch:
    """Homes re-plan between runs, unjudged. This notices when that has taken a group over."""

    def __init__(self, coordinator: Coordinator) -> None:
        self._coordinator = coordinator
        self._checked_at = 0.0
        self._left_kw: dict[int, float] = {}

    def note_close(self, now: float) -> None:
        """Note what a run could not mend, since another would not either."""
        self._checked_at, self._left_kw = now, self._excess_kw()

    def have_grown(self, now: float) -> bool:
        """Say, every few minutes, whether any slot is further over than the last run left it."""
        if 0 <= now - self._checked_at < BREACH_CHECK_S:
            return False
        self._checked_at, left_kw = now, self._left_kw
        return any(kw > left_kw.get(at, 0.0) + _NOTABLE_KW for at, kw in self._excess_kw().items())

    def _excess_kw(self) -> dict[int, float]:
        run, pricing = self._coordinator.run, self._coordinator.pricing
        if run is None or not pricing.has_slots(run):
            return {}
        cost, headroom = pricing.cost(run), pricing.limits.headroom
        # Headroom is there to be used by just such re-planning.
        excess_kw = (cost.groups.load_kw - cost.groups.limit_kw / (1 - headroom)).clip(0)
        return dict(enumerate(excess_kw.sum(axis=0).tolist(), pricing.first_slot))


def trigger(settings: Settings) -> Any:
    """Intervals count real time, and times of day follow the local clock."""
    if not settings.run_at:
        return IntervalTrigger(minutes=settings.run_every_minutes, start_date=_ANCHOR, timezone=UTC)
    zone = find_zone(settings.timezone)
    return OrTrigger(
        [CronTrigger(hour=at.hour, minute=at.minute, timezone=zone) for at in settings.run_at]
    )


@contextmanager
def timetable(
    settings: Settings, open_run: Callable[[], Awaitable[None]]
) -> Iterator[Callable[[], float]]:
    """Call `open_run` on the running loop when due. Yields a look-up of the next such time."""
    logging.getLogger("apscheduler").setLevel(logging.WARNING)
    scheduler = AsyncIOScheduler(timezone=UTC)
    # However late, as after a suspended machine wakes, a run is better than none.
    job = scheduler.add_job(open_run, trigger(settings), coalesce=True, misfire_grace_time=None)
    scheduler.start()
    try:
        yield lambda: float(scheduler.get_job(job.id).next_run_time.timestamp())
    finally:
        scheduler.shutdown(wait=False)
