"""What every group of routes shares. Routes are plain functions, run off FastAPI's event loop."""

from dataclasses import dataclass
from datetime import tzinfo
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Request
from fastapi.security import HTTPBearer

from heatshift.formats.tables.time_zones import find_zone

from ..access.applicants import clean_feeder
from ..access.registry import Registry
from ..access.roster import Roster
from ..service import Service
from . import schema


@dataclass(frozen=True)
class Backend:
    """What the routes read and change. Without enrolment there is no registry or roster."""

    service: Service
    registry: Registry | None = None
    roster: Roster | None = None
    is_demo: bool = False

    @property
    def enrolled(self) -> int | None:
        """How many homes are enrolled, or None if any may join."""
        return self.roster.count() if self.roster else None

    @property
    def time_zone(self) -> tzinfo:
        """The operator's time zone."""
        return find_zone(self.service.settings.timezone)

    def feeder(self, text: str | None) -> str | None:
        """Return a feeder as it was spelt at enrolment. None stays None, for the fleet."""
        if text is None:
            return None
        name = clean_feeder(text)
        return self.roster.spelling(name) if self.roster else name


def refusal(description: str) -> dict[str, Any]:
    """Describe a failure for the API's page."""
    return {"model": schema.ErrorDetail, "description": description}


def guarded_router(*tags: str) -> APIRouter:
    """Return a router for routes that need the token."""
    return APIRouter(
        tags=list(tags),
        # The gate has already checked the token. This tells OpenAPI's readers to send it.
        dependencies=[Depends(HTTPBearer(scheme_name="token"))],
        responses={
            401: refusal("The token is missing or wrong"),
            422: refusal("The request cannot be used"),
            503: refusal("Storage has failed, or the aggregator is stopping"),
        },
    )


def _backend(request: Request) -> Any:
    return request.app.state.backend


Served = Annotated[Backend, Depends(_backend)]
