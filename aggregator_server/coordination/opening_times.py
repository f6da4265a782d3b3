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

from .service_settings import Settings

# A minute past the hour, by when homes have re-planned for the new slot.
_ANCHOR = datetime(2020, 1, 1, 0, 1, tzinfo=UTC)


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
