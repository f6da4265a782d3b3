"""The routes for feeders and limits. A limit is the room for the homes' heating, in kW."""

from datetime import datetime
from math import nan
from typing import Annotated, Self

from fastapi import Query
from pydantic import BaseModel, Field, model_validator

from heatshift.errors import InputError
from heatshift.formats.tables.table import quote
from heatshift.slots import slot_start

from ..access import enrolment
from ..config import LimitKw
from ..service import GroupStatus
from .routing import Served, guarded_router
from .schema import MAX_STEPS, SLOT_MINUTES, Body, Steps, finite, finite_values

router = guarded_router("Limits")

Limit = Annotated[LimitKw, Field(strict=True)]
LimitBySlot = Annotated[list[Limit | None], Field(min_length=1, max_length=MAX_STEPS)]


class StandingLimit(Body):
    """A limit for every slot that has no other."""

    feeder: str | None = Field(default=None, description="Leave it out for the whole fleet")
    kw: Limit | None = Field(description="null lifts the limit")


class LimitSeries(Steps):
    """Limits for consecutive steps. A null returns its step to the standing limit."""

    fleet_kw: LimitBySlot | None = None
    feeder_kw: dict[str, LimitBySlot] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _sets_something(self) -> Self:
        if self.fleet_kw is None and not self.feeder_kw:
            raise ValueError("give fleet_kw, feeder_kw or both")
        return self


class Moves(Body):
    """Homes' new feeders."""

    homes: dict[str, str | None] = Field(
        min_length=1, description="A feeder, or null for none, by each home's name or id"
    )


class FeederLoad(BaseModel):
    """A feeder's planned heating against its limit, from the slot under way."""

    feeder: str
    homes: int
    rated_kw: float
    headroom_kw: float | None = Field(
        description="The least room under the limit; negative if over it, null with no limit"
    )
    start: datetime
    step_minutes: int = SLOT_MINUTES
    load_kw: list[float]
    limit_kw: list[float | None] = Field(description="With events; null where there is none")


@router.put("/api/v1/standing-limit")
def set_standing_limit(backend: Served, limit: StandingLimit) -> StandingLimit:
    """Set or lift the limit of the fleet or of one feeder. A run opens to meet it."""
    feeder = backend.feeder(limit.feeder)
    roster = backend.roster
    if roster and feeder and limit.kw is not None and not roster.knows_feeder(feeder):
        raise InputError(f"no home is enrolled on a feeder named {quote(feeder)}")
    backend.service.set_limit(feeder, limit.kw)
    return StandingLimit(feeder=feeder, kw=limit.kw)


@router.put("/api/v1/limits", status_code=204)
def set_limits(backend: Served, series: LimitSeries) -> None:
    """Store limits by step, all or none. For the times that they cover, they overrule others."""
    given = {backend.feeder(name): values for name, values in series.feeder_kw.items()}
    if len(given) < len(series.feeder_kw):
        raise InputError("feeder_kw names one feeder twice, in different spellings")
    if series.fleet_kw is not None:
        given[None] = series.fleet_kw
    backend.service.set_limits(
        {
            group: (series.first_slot, series.by_slot([nan if kw is None else kw for kw in values]))
            for group, values in given.items()
        }
    )


@router.get("/api/v1/feeders")
def feeders(
    backend: Served,
    name: Annotated[str, Query(max_length=200, description="Give only this feeder")] = "",
    limit: Annotated[int, Query(ge=1, le=5000)] = 100,
) -> list[FeederLoad]:
    """List feeders, those with the least headroom first."""
    if not name.strip():
        return [_feeder_load(group) for group in backend.service.feeders(limit)]
    group = backend.service.feeder(backend.feeder(name) or name)
    return [_feeder_load(group)] if group else []


@router.put("/api/v1/feeders", status_code=204)
def move_homes(backend: Served, moves: Moves) -> None:
    """Put homes on other feeders, all or none. Without enrolment, give homes by id."""
    feeders = {home: backend.feeder(feeder) for home, feeder in moves.homes.items()}
    if backend.registry is not None:
        enrolment.move(backend.registry, feeders)
    else:
        backend.service.set_feeders(feeders)


def _feeder_load(group: GroupStatus) -> FeederLoad:
    return FeederLoad(
        feeder=group.feeder or "",
        homes=group.homes,
        rated_kw=group.rated_kw,
        headroom_kw=finite(group.headroom_kw),
        start=slot_start(group.first_slot),
        load_kw=group.load_kw.round(3).tolist(),
        limit_kw=finite_values(group.limit_kw),
    )
