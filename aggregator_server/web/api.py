"""The API's routes. They are plain functions, so FastAPI runs them off its event loop."""

from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from fastapi import APIRouter, Depends, HTTPException, Query, Request, Response
from fastapi.security import HTTPBearer

from heatshift.errors import HeatshiftError
from heatshift.slots import slot_at

from ..access.registry import Registry
from ..access.roster import Roster
from ..service import Service
from . import metrics, openadr, schema, views


@dataclass(frozen=True)
class Backend:
    """What the routes read and change. Without enrolment there is no registry or roster."""

    service: Service
    registry: Registry | None = None
    roster: Roster | None = None

    @property
    def enrolled(self) -> int | None:
        return self.roster.count() if self.roster else None


def _backend(request: Request) -> Any:
    return request.app.state.backend


def _problem(description: str) -> dict[str, Any]:
    return {"model": schema.Refusal, "description": description}


Served = Annotated[Backend, Depends(_backend)]

public = APIRouter(tags=["Monitoring"])
# The gate has already checked the token. This dependency tells OpenAPI's readers to send it.
guarded = APIRouter(
    dependencies=[Depends(HTTPBearer(scheme_name="token"))],
    responses={
        401: _problem("The token is missing or wrong"),
        422: _problem("The request cannot be used"),
        503: _problem("Storage has failed, or the aggregator is stopping"),
    },
)


@public.head("/health", include_in_schema=False)
@public.get("/health", responses={503: {"model": schema.Health}})
def health(backend: Served, response: Response) -> schema.Health:
    """Answer 503 while the broker or the disk is out. This alone needs no token."""
    report = views.health(backend.service.status())
    response.status_code = 200 if report.status == "ok" else 503
    return report


@guarded.get("/metrics", tags=["Monitoring"], response_class=Response)
def prometheus_metrics(backend: Served) -> Response:
    """Give counters and gauges in Prometheus's text format."""
    text = metrics.exposition(backend.service.status(), backend.enrolled)
    return Response(text, media_type=metrics.CONTENT_TYPE)


@guarded.get("/api/v1/status", tags=["Monitoring"])
def status(backend: Served) -> schema.Overview:
    """Give everything that the dashboard shows, except the list of homes."""
    return views.overview(backend.service.status(), backend.service.settings, backend.enrolled)


@guarded.get("/api/v1/homes", tags=["Monitoring"])
def homes(
    backend: Served,
    search: Annotated[str, Query(max_length=200, description="Part of a name, or an id")] = "",
    after: Annotated[str, Query(max_length=64)] = "",
    limit: Annotated[int, Query(ge=1, le=500)] = 100,
) -> schema.HomePage:
    """List the homes in the ledger, by id. A search also finds enrolled homes with no schedule."""
    return views.home_page(backend.service, backend.registry, search.strip(), after, limit)


@guarded.get("/api/v1/runs", tags=["Runs"])
def runs(
    backend: Served, limit: Annotated[int, Query(ge=1, le=100)] = 20
) -> list[schema.RunSummary]:
    """List the latest runs, newest first."""
    return [views.run_summary(run) for run in backend.service.runs(limit)]


@guarded.post(
    "/api/v1/runs", tags=["Runs"], status_code=201, responses={409: _problem("A run is under way")}
)
def start_run(backend: Served) -> schema.RunSummary:
    """Open a run now."""
    try:
        return views.run_summary(backend.service.start_run())
    except HeatshiftError as error:
        if backend.service.status().storage_error:
            raise
        raise HTTPException(409, str(error)) from error


@guarded.put("/api/v1/peak-limit", tags=["Runs"])
def set_peak_limit(backend: Served, limit: schema.PeakLimitSetting) -> schema.PeakLimitSetting:
    """Change prices at once. Homes respond on their next turn, so start a run if none is open."""
    backend.service.set_peak_limit(limit.mw)
    return limit


@guarded.put("/api/v1/net-demand", tags=["Runs"], status_code=204)
def set_net_demand(backend: Served, series: schema.NetDemandSeries) -> None:
    """Store a forecast. For the times that it covers, it overrules earlier ones and the file."""
    slots_a_step = series.step_minutes // schema.SLOT_MINUTES
    backend.service.set_net_demand(slot_at(series.start), np.repeat(series.mw, slots_a_step))


@guarded.get("/api/v1/prices", tags=["Prices"], responses={404: _problem("No run has closed")})
def prices(backend: Served) -> schema.FinalPrices:
    """Give the prices at which the latest run closed."""
    if final := backend.service.status().final_prices:
        return views.final_prices(final)
    raise HTTPException(404, "no run has closed yet")


@guarded.get("/api/v1/openadr/events", tags=["Prices"])
def openadr_events(backend: Served) -> list[openadr.Event]:
    """Give those prices as an OpenADR 3 event. The list is empty until a run has closed."""
    final = backend.service.status().final_prices
    return [openadr.price_event(final)] if final else []
