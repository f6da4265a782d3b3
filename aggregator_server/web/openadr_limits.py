"""OpenADR 3 events that limit imports, as dispatch events. Versions 3.0 and 3.1 are both read."""

import hashlib
import math
from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from typing import Annotated, Any, NamedTuple

from pydantic import AfterValidator, Field, TypeAdapter, ValidationError

from heatshift.errors import InputError
from heatshift.formats.tables.table import quote
from heatshift.slots import SLOT_SECONDS

from ..access.applicants import MAX_NAME_LENGTH, clean_name
from ..config import LimitKw
from ..service import EventRequest
from .openadr import OpenAdrObject

LIMIT_TYPE = "IMPORT_CAPACITY_LIMIT"
# Two days of quarter hours on each of five feeders.
MAX_LIMITS = 1000
# These say whom an event was sent to, and so not which of our homes it means.
_ADDRESSEES = ("VEN_NAME", "PROGRAM_NAME", "EVENT_NAME")
_LIMITS = TypeAdapter(list[Annotated[LimitKw, Field(strict=True)]])


def _now_or_aware(start: datetime) -> datetime:
    if start.year > 1 and start.tzinfo is None:
        raise ValueError("should have an offset or Z")
    return start


class CapacityPeriod(OpenAdrObject):
    """A start in the year 1 means now. An interval with no start follows the one before."""

    start: Annotated[datetime, AfterValidator(_now_or_aware)] | None = None
    duration: timedelta | None = None


class ValuesMap(OpenAdrObject):
    """A payload, or a target of version 3.0."""

    type: str
    values: list[Any]


class CapacityInterval(OpenAdrObject):
    """Several values in one payload share the interval equally."""

    interval_period: CapacityPeriod | None = None
    payloads: list[ValuesMap]


class CapacityDescriptor(OpenAdrObject):
    """The units of one type of payload."""

    payload_type: str
    units: str | None = None


class CapacityEvent(OpenAdrObject):
    """The parts of an event that Heatshift reads. Others are ignored."""

    id: str | None = None
    event_name: str | None = None
    targets: list[str | ValuesMap] | None = None
    payload_descriptors: list[CapacityDescriptor] | None = None
    interval_period: CapacityPeriod | None = None
    intervals: list[CapacityInterval] | None = None
    duration: timedelta | None = None

    def feeders(self) -> list[str | None]:
        """Return the feeders that it targets, or only None for the whole fleet."""
        names: list[str | None] = []
        for target in self.targets or ():
            if isinstance(target, str):
                names.append(target)
            elif target.type not in _ADDRESSEES:
                names += map(str, target.values)
        return names or [None]


class _Span(NamedTuple):
    """A limit between two times in Unix seconds."""

    start: float
    end: float
    limit_kw: float


def source_of_id(openadr_id: str) -> str:
    """Return how the source ids of one OpenADR event begin. No other's begin like that."""
    return f"openadr:{hashlib.sha256(openadr_id.encode(errors='replace')).hexdigest()[:24]}:"


def source_of(event: CapacityEvent) -> str:
    """As `source_of_id`. An event with no id is known by its content, so a retry adds nothing."""
    return source_of_id(event.id or repr(event))


def requests(
    event: CapacityEvent, groups: Sequence[str | None], now: datetime
) -> list[EventRequest]:
    """Return an event for each group and stretch of one limit, widened to whole slots.

    Stretches that are over are left out. An event that has lost its intervals cancels itself.
    """
    if event.id and not event.intervals:
        return []
    _check_units(event)
    spans = _joined(_cut_to_duration(event, list(_spans(event, now.timestamp()))))
    if not spans:
        raise InputError(f"the event has no {LIMIT_TYPE} payload, the only kind that is taken")
    spans = [span for span in spans if span.end > now.timestamp()]
    if not spans and not event.id:
        raise InputError("the event is over")
    if len(spans) * len(groups) > MAX_LIMITS:
        raise InputError(f"an event may hold up to {MAX_LIMITS:,} limits, over all its targets")
    title = (event.event_name or "").strip()[:MAX_NAME_LENGTH]
    name, source = clean_name(title or "OpenADR", "an event"), source_of(event)
    made = []
    for group in groups:
        for span in spans:
            first, end = math.floor(span.start / SLOT_SECONDS), math.ceil(span.end / SLOT_SECONDS)
            source_id = f"{source}{span.start:.0f}:{group or ''}"
            made.append(EventRequest(group, first, end - first, span.limit_kw, name, source_id))
    return made


def _check_units(event: CapacityEvent) -> None:
    for descriptor in event.payload_descriptors or ():
        if descriptor.payload_type == LIMIT_TYPE and (descriptor.units or "KW").upper() != "KW":
            raise InputError(f"{LIMIT_TYPE} must be in KW, not {quote(descriptor.units or '')}")


def _spans(event: CapacityEvent, now: float) -> Iterator[_Span]:
    usual = event.interval_period or CapacityPeriod()
    follows = _seconds(usual.start, now)
    for number, interval in enumerate(event.intervals or ()):
        own = interval.interval_period or CapacityPeriod()
        start = _seconds(own.start, now) if own.start else follows
        duration = usual.duration if own.duration is None else own.duration
        if start is None or duration is None or duration <= timedelta(0):
            raise InputError(
                f"intervals.{number} needs a start and a duration above zero, "
                "in its own intervalPeriod or in the event's"
            )
        follows = start + duration.total_seconds()
        for payload in interval.payloads:
            if payload.type == LIMIT_TYPE:
                limits = _limits(payload, number)
                step = duration.total_seconds() / len(limits)
                for part, limit_kw in enumerate(limits):
                    yield _Span(start + part * step, start + (part + 1) * step, limit_kw)


def _seconds(moment: datetime | None, now: float) -> float | None:
    if moment is None:
        return None
    return now if moment.year == 1 else moment.timestamp()


def _limits(payload: ValuesMap, number: int) -> list[float]:
    try:
        if limits := _LIMITS.validate_python(payload.values):
            return limits
    except ValidationError:
        pass
    raise InputError(f"intervals.{number}: {LIMIT_TYPE} needs numbers of kW, none below zero")


def _cut_to_duration(event: CapacityEvent, spans: list[_Span]) -> list[_Span]:
    """An event's own duration cuts its intervals short, or else would have them repeat."""
    if not event.duration or not spans:
        return spans
    end = min(span.start for span in spans) + event.duration.total_seconds()
    if end > max(span.end for span in spans) + 1:
        raise InputError("duration: intervals that repeat are not taken; list each one")
    return [span._replace(end=min(span.end, end)) for span in spans if span.start < end]


def _joined(spans: list[_Span]) -> list[_Span]:
    joined: list[_Span] = []
    for span in sorted(spans):
        if joined and span.start < joined[-1].end - 1:
            raise InputError("the event's intervals overlap")
        if joined and span.limit_kw == joined[-1].limit_kw and span.start < joined[-1].end + 1:
            joined[-1] = joined[-1]._replace(end=span.end)
        else:
            joined.append(span)
    return joined
