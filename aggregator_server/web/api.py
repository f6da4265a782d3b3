"""The routes for monitoring, runs and prices."""

from typing import Annotated

from fastapi import APIRouter, HTTPException, Query, Response

from heatshift.errors import HeatshiftError

from . import metrics, openadr, schema, views
from .routing import Served, guarded_router, refusal

public = APIRouter(tags=["Monitoring"])
guarded = guarded_router()


@public.head("/health", include_in_schema=False)
@public.get("/health", responses={503: {"model": schema.Health}})
def health(backend: Served, response: Response) -> schema.Health:
    """Answer 503 while the broker or the disk is out. This alone needs no token."""
    report = views.health(backend)
    response.status_code = 200 if report.status == "ok" else 503
    return report


@guarded.get("/metrics", tags=["Monitoring"], response_class=Response)
def prometheus_metrics(backend: Served) -> Response:
    """Give counters and gauges in Prometheus's text format. The metrics token will do."""
    return Response(metrics.exposition(backend), media_type=metrics.CONTENT_TYPE)


@guarded.get("/api/v1/status", tags=["Monitoring"])
def status(backend: Served) -> schema.Overview:
    """Give the fleet's load, prices, the run's progress and alerts."""
    return views.overview(backend)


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
    "/api/v1/runs", tags=["Runs"], status_code=201, responses={409: refusal("A run is under way")}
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
    """Limit total demand on the cost curve. A run opens to meet it."""
    backend.service.set_peak_limit(limit.mw)
    return limit


@guarded.put("/api/v1/net-demand", tags=["Runs"], status_code=204)
def set_net_demand(backend: Served, series: schema.NetDemandSeries) -> None:
    """Store a forecast. For the times that it covers, it overrules earlier ones and the file."""
    backend.service.set_net_demand(series.first_slot, series.by_slot(series.mw))


@guarded.put("/api/v1/market-prices", tags=["Prices"], status_code=204)
def set_market_prices(backend: Served, series: schema.MarketPriceSeries) -> None:
    """Store prices. For the times that they cover, they overrule earlier ones and the file."""
    backend.service.set_market_prices(series.first_slot, series.by_slot(series.price_per_kwh))


@guarded.put("/api/v1/spread", tags=["Prices"])
def set_spread(backend: Served, setting: schema.SpreadSetting) -> schema.SpreadSetting:
    """Set how firmly homes on a market are kept from heating all at once."""
    backend.service.set_spread(setting.spread)
    return setting


@guarded.get("/api/v1/prices", tags=["Prices"], responses={404: refusal("No run has closed")})
def prices(backend: Served) -> schema.FinalPrices:
    """Give the prices at which the latest run closed."""
    if final := backend.service.status().final_prices:
        return views.final_prices(final)
    raise HTTPException(404, "no run has closed yet")


@guarded.get("/api/v1/openadr/events", tags=["Prices"])
def openadr_events(backend: Served) -> list[openadr.PriceEvent]:
    """Give the billed prices as an OpenADR 3 event. The list is empty until a run has closed."""
    final = backend.service.status().final_prices
    return [openadr.price_event(final)] if final else []
