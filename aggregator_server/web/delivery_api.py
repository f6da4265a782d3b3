"""What was planned and what was delivered, by day, event or slot, as JSON and as CSV.

Every figure is a sum over slots, and each slot is recorded once, however many runs covered it.
"""

import time
from collections.abc import Iterator
from datetime import date, datetime, timedelta
from itertools import pairwise
from typing import Annotated, Literal

import numpy as np
from fastapi import Query, Response
from pydantic import BaseModel, Field

from heatshift.arrays import FloatArray
from heatshift.errors import InputError
from heatshift.slots import SLOT_HOURS, SLOT_SECONDS, slot_at, slot_start

from ..csv_output import csv_lines
from ..service import Delivery, DispatchEvent
from .events_api import MOST_LISTED, known_event
from .routing import Backend, Served, guarded_router
from .schema import finite

router = guarded_router("Delivery")

USUAL_DAYS = 14
MOST_DAYS = {"day": 400, "event": 400, "slot": 31}
Day = Annotated[date, Field(ge=date(2000, 1, 1), le=date(2999, 1, 1))]


class DeliveryQuery(BaseModel):
    """Which rows to give. Days are in the aggregator's time zone, and both ends are included."""

    by: Literal["day", "event", "slot"] = "day"
    first: Day | None = Field(default=None, description="By default, 13 days before the last")
    last: Day | None = Field(default=None, description="By default, today")
    event: str | None = Field(
        default=None, description="One event's id, in place of days. Its slots include the rebound."
    )

    model_config = {"extra": "forbid"}


class DeliveryRow(BaseModel):
    """The part of a day, event or slot that is over. What no home has reported is null."""

    start: datetime
    end: datetime
    event: str | None
    name: str | None
    feeder: str | None = Field(description="null for the whole fleet")
    homes: int = Field(description="The most that had a schedule in one slot")
    share_reporting: float = Field(description="Of all homes' slots, from 0 to 1")
    planned_kwh: float = Field(description="By all homes, as each slot began")
    reported_planned_kwh: float | None = Field(description="By the homes that reported")
    baseline_kwh: float | None = Field(description="What plain thermostats would use in them")
    delivered_kwh: float | None = Field(description="What they used")
    baseline_cost: float | None = Field(description="At billed prices; null if one is unknown")
    delivered_cost: float | None
    peak_kw: float = Field(description="Reported use, plus the plans of homes that did not report")
    limit_kw: float | None = Field(description="The event's")
    over_limit_kw: float | None = Field(description="How far that peak was over it")


@router.get("/api/v1/delivery")
def delivery(backend: Served, query: Annotated[DeliveryQuery, Query()]) -> list[DeliveryRow]:
    """Give planned, baseline and delivered energy, oldest first. Unrecorded times have no row."""
    return [row for row in _rows(backend, query) if row is not None]


@router.get("/api/v1/delivery.csv", response_class=Response)
def delivery_as_csv(backend: Served, query: Annotated[DeliveryQuery, Query()]) -> Response:
    """Give the same rows as CSV."""
    rows = (row.model_dump(mode="json").values() for row in delivery(backend, query))
    text = "".join(csv_lines(list(DeliveryRow.model_fields), map(list, rows)))
    saved_as = f'attachment; filename="delivery-by-{query.by}.csv"'
    return Response(text, media_type="text/csv", headers={"Content-Disposition": saved_as})


def _rows(backend: Backend, query: DeliveryQuery) -> Iterator[DeliveryRow | None]:
    if query.event is not None:
        event = known_event(backend, query.event).event
        yield from _event_rows(backend, event, by_slot=query.by == "slot")
        return
    midnights = _midnights(backend, query)
    first, end = midnights[0], midnights[-1]
    if query.by == "event":
        for status in reversed(backend.service.events(MOST_LISTED)):
            if first <= status.event.first_slot < end:
                yield from _event_rows(backend, status.event, by_slot=False)
    elif record := _record(backend, first, end, None):
        edges = range(first, end + 1) if query.by == "slot" else midnights
        yield from (_row(backend, record, *span) for span in pairwise(edges))


def _midnights(backend: Backend, query: DeliveryQuery) -> list[int]:
    """Return the slot at which each day starts, and the one at which the last ends."""
    last = query.last or datetime.now(backend.time_zone).date()
    first = query.first or last - timedelta(days=USUAL_DAYS - 1)
    if not 0 < (days := (last - first).days + 1) <= MOST_DAYS[query.by]:
        raise InputError(f"by {query.by}, first and last must span 1 to {MOST_DAYS[query.by]} days")
    midnight = datetime(first.year, first.month, first.day, tzinfo=backend.time_zone)
    return [slot_at(midnight + timedelta(days=day)) for day in range(days + 1)]


def _event_rows(
    backend: Backend, event: DispatchEvent, *, by_slot: bool
) -> Iterator[DeliveryRow | None]:
    end, rebound = event.end_slot, event.rebound_slots if by_slot else 0
    if event.cancelled is not None and (cancelled := int(event.cancelled // SLOT_SECONDS)) < end:
        end, rebound = cancelled, 0
    if record := _record(backend, event.first_slot, end + rebound, event.feeder):
        edges = range(event.first_slot, end + rebound + 1) if by_slot else (event.first_slot, end)
        yield from (_row(backend, record, *span, event) for span in pairwise(edges))


def _record(backend: Backend, first: int, end: int, feeder: str | None) -> Delivery | None:
    """The slot under way is left out, since no home can have reported it."""
    slots = min(end, int(time.time() // SLOT_SECONDS)) - first
    return backend.service.delivery(first, slots, feeder) if slots > 0 else None


def _row(
    backend: Backend, record: Delivery, first: int, end: int, event: DispatchEvent | None = None
) -> DeliveryRow | None:
    span = np.arange(first, min(end, record.first_slot + len(record.planned_kw)))
    recorded = span - record.first_slot
    # Homes can report a slot in which the aggregator was down, and so recorded no plan.
    recorded = recorded[
        ~np.isnan(record.planned_kw[recorded]) | (record.homes_reporting[recorded] > 0)
    ]
    if not len(recorded):
        return None
    reported = recorded[record.homes_reporting[recorded] > 0]
    homes = np.maximum(record.homes[recorded], record.homes_reporting[recorded])
    planned_kw, reported_kw = record.planned_kw[recorded], record.reported_planned_kw[recorded]
    planned_kw = np.where(np.isnan(planned_kw), reported_kw, planned_kw)

    def total(kw: FloatArray) -> float | None:
        return finite(kw[reported].sum() * SLOT_HOURS, 3) if len(reported) else None

    load_kw = record.delivered_kw[recorded] + np.maximum(planned_kw - reported_kw, 0)
    peak_kw = round(float(load_kw.max()), 3)
    limit_kw = None
    if event is not None:
        limit_kw = event.limit_kw if first < event.end_slot else event.rebound_kw
    share = record.homes_reporting[recorded].sum() / max(homes.sum(), 1)
    return DeliveryRow(
        start=slot_start(first).astimezone(backend.time_zone),
        end=slot_start(int(span[-1]) + 1).astimezone(backend.time_zone),
        event=event.id if event else None,
        name=event.name if event else None,
        feeder=event.feeder if event else None,
        homes=int(homes.max()),
        share_reporting=round(float(share), 4),
        planned_kwh=round(float(planned_kw.sum()) * SLOT_HOURS, 3),
        reported_planned_kwh=total(record.reported_planned_kw),
        baseline_kwh=total(record.baseline_kw),
        delivered_kwh=total(record.delivered_kw),
        baseline_cost=total(record.baseline_kw * record.prices),
        delivered_cost=total(record.delivered_kw * record.prices),
        peak_kw=peak_kw,
        limit_kw=limit_kw,
        over_limit_kw=None if limit_kw is None else round(max(peak_kw - limit_kw, 0.0), 3),
    )
