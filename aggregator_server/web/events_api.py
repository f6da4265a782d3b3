"""The routes for dispatch events: keep a group's heating under so many kW for a while."""

import time
from datetime import UTC, datetime, tzinfo
from typing import Annotated, Literal, Self

from fastapi import HTTPException, Query
from pydantic import BaseModel, Field, model_validator

from heatshift.errors import InputError
from heatshift.slots import SLOT_SECONDS, slot_at, slot_start

from ..access.applicants import clean_name
from ..service import EventRequest, EventStatus
from . import openadr_limits
from .limits_api import Limit
from .routing import Backend, Served, guarded_router, refusal
from .schema import SLOT_MINUTES, Body, Moment, finite_values

router = guarded_router("Events")

EventState = Literal["upcoming", "active", "ended", "cancelled"]
# More than the service keeps.
MOST_LISTED = 1_000_000
_UNKNOWN: dict[int | str, dict[str, object]] = {404: refusal("There is no such event")}


class NewEvent(Body):
    """Times fall on a quarter hour. One with no offset is in the aggregator's time zone."""

    start: Moment
    end: Moment | None = None
    minutes: Annotated[int, Field(strict=True, gt=0, multiple_of=SLOT_MINUTES)] | None = Field(
        default=None, description="Its length, in place of `end`"
    )
    limit_kw: Limit
    feeder: str | None = Field(default=None, description="Leave it out for the whole fleet")
    name: str = ""

    @model_validator(mode="after")
    def _has_one_end(self) -> Self:
        if (self.end is None) == (self.minutes is None):
            raise ValueError("give either end or minutes")
        return self


class EventForecast(BaseModel):
    """What a group could deliver, by the word of its homes. Each list has a value a step."""

    step_minutes: int = SLOT_MINUTES
    planned_kw: list[float] = Field(description="Heating as now planned")
    lowest_kw: list[float] = Field(description="The least that keeps the homes comfortable")
    shortfall_kw: float = Field(description="How far that is over the limit, at worst")
    homes: int
    asked: int = Field(description="The sample of homes from which the rest are estimated")
    answered: int


class EventSummary(BaseModel):
    """An event, and how far the homes' plans meet it. Each list has a value a step."""

    id: str
    name: str
    feeder: str | None = Field(description="null for the whole fleet")
    start: datetime
    end: datetime
    step_minutes: int = SLOT_MINUTES
    limit_kw: float
    state: EventState
    before_kw: list[float] | None = Field(description="Heating as planned before the event")
    expected_kw: list[float | None] = Field(description="Heating as planned with it")
    shortfall_kw: float = Field(description="How far that is over the limit, at worst")
    confirmed: bool = Field(description="Whether a run has finished planning for it")
    rebound_until: datetime
    rebound_kw: float | None = Field(description="The limit that holds the rebound until then")


@router.get("/api/v1/events")
def events(
    backend: Served, limit: Annotated[int, Query(ge=1, le=1000)] = 100
) -> list[EventSummary]:
    """List events, the latest to start first."""
    return [_summary(status) for status in backend.service.events(limit)]


@router.post("/api/v1/events/preview")
def preview_event(backend: Served, event: NewEvent) -> EventForecast:
    """Ask homes what they could deliver, which takes up to ten seconds. Nothing changes."""
    preview = backend.service.preview_event(_request(backend, event))
    return EventForecast(
        planned_kw=preview.planned_kw.round(3).tolist(),
        lowest_kw=preview.lowest_kw.round(3).tolist(),
        shortfall_kw=preview.shortfall_kw,
        homes=preview.homes,
        asked=preview.asked,
        answered=preview.answered,
    )


@router.post("/api/v1/events", status_code=201)
def create_event(backend: Served, event: NewEvent) -> EventSummary:
    """Store an event. A run opens to meet it, and it is `confirmed` when that has finished."""
    [status] = backend.service.add_events([_request(backend, event)])
    return _summary(status)


@router.get("/api/v1/events/{event_id}", responses=_UNKNOWN)
def one_event(backend: Served, event_id: str) -> EventSummary:
    """Give one event."""
    return _summary(known_event(backend, event_id))


@router.delete("/api/v1/events/{event_id}", responses=_UNKNOWN | {409: refusal("It has ended")})
def cancel_event(backend: Served, event_id: str) -> EventSummary:
    """Cancel an event, or what is left of it. It stays in the list."""
    if one_event(backend, event_id).state == "ended":
        raise HTTPException(409, "that event has ended")
    backend.service.cancel_event(event_id)
    return one_event(backend, event_id)


@router.post("/api/v1/openadr/events", status_code=201)
def accept_openadr_event(
    backend: Served,
    event: openadr_limits.CapacityEvent,
    feeder: Annotated[
        str | None, Query(description="Overrules the event's targets; empty for the whole fleet")
    ] = None,
) -> list[EventSummary]:
    """Take an OpenADR 3 IMPORT_CAPACITY_LIMIT event. One with the same id replaces it."""
    targets = event.feeders() if feeder is None else [feeder or None]
    groups = list(dict.fromkeys(map(backend.feeder, targets)))
    requests = openadr_limits.requests(event, groups, datetime.now(UTC))
    made = backend.service.add_events(requests, replacing=openadr_limits.source_of(event))
    return [_summary(status) for status in made]


@router.delete("/api/v1/openadr/events/{openadr_id}", status_code=204, responses=_UNKNOWN)
def cancel_openadr_event(backend: Served, openadr_id: str) -> None:
    """Cancel every event that came from the OpenADR event with this id."""
    source = openadr_limits.source_of_id(openadr_id)
    sources = (status.event.source_id or "" for status in backend.service.events(MOST_LISTED))
    if not any(each.startswith(source) for each in sources):
        raise HTTPException(404, "no event came from an OpenADR event with that id")
    backend.service.add_events([], replacing=source)


def known_event(backend: Backend, event_id: str) -> EventStatus:
    """Return an event, or answer 404."""
    if status := backend.service.event(event_id):
        return status
    raise HTTPException(404, "there is no event with that id")


def _request(backend: Backend, event: NewEvent) -> EventRequest:
    first_slot = _slot("start", event.start, backend.time_zone)
    if event.end is None:
        slots = (event.minutes or 0) // SLOT_MINUTES
    elif (slots := _slot("end", event.end, backend.time_zone) - first_slot) <= 0:
        raise InputError("end: should be after the start")
    name = clean_name(event.name, "an event") if event.name.strip() else ""
    return EventRequest(backend.feeder(event.feeder), first_slot, slots, event.limit_kw, name)


def _slot(field: str, moment: datetime, zone: tzinfo) -> int:
    if moment.tzinfo is None:
        moment = moment.replace(tzinfo=zone)
        if moment.utcoffset() != moment.replace(fold=1).utcoffset():
            raise InputError(f"{field}: the clocks skip or repeat that time, so give its offset")
    if moment.timestamp() % SLOT_SECONDS:
        raise InputError(f"{field}: should fall on a quarter hour")
    return slot_at(moment)


def _summary(status: EventStatus) -> EventSummary:
    event = status.event
    return EventSummary(
        id=event.id,
        name=event.name,
        feeder=event.feeder,
        start=slot_start(event.first_slot),
        end=slot_start(event.end_slot),
        limit_kw=event.limit_kw,
        state=_state(status),
        before_kw=event.planned_kw,
        expected_kw=finite_values(status.expected_kw),
        shortfall_kw=status.shortfall_kw,
        confirmed=status.confirmed,
        rebound_until=slot_start(event.end_slot + event.rebound_slots),
        rebound_kw=event.rebound_kw,
    )


def _state(status: EventStatus) -> EventState:
    event, slot_now = status.event, time.time() // SLOT_SECONDS
    if event.cancelled is not None:
        return "cancelled"
    if slot_now < event.first_slot:
        return "upcoming"
    return "active" if slot_now < event.end_slot else "ended"
