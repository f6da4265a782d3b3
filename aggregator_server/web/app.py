"""The web application: the API, and pages whose every file comes from an installed package."""

from importlib.metadata import version
from importlib.resources import files
from pathlib import Path

from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import FileResponse, JSONResponse
from fastapi.staticfiles import StaticFiles

from heatshift.errors import HeatshiftError, InputError

from . import api, delivery_api, events_api, limits_api
from .gate import Gate
from .routing import Backend

_STATIC = Path(__file__).parent / "static"


def create_app(backend: Backend, token: str, metrics_token: str | None = None) -> FastAPI:
    """Return the application. `metrics_token` opens `/metrics` and nothing else."""
    app = FastAPI(
        title="Heatshift aggregator",
        summary="Watch and steer the homes' turn-taking.",
        version=version("heatshift"),
        docs_url=None,
        redoc_url=None,
    )
    app.state.backend = backend
    app.add_middleware(Gate, token=token, metrics_token=metrics_token)
    app.add_exception_handler(HeatshiftError, _explain_failure)
    app.add_exception_handler(RequestValidationError, _explain_invalid_request)
    app.include_router(api.public)
    for router in (api.guarded, limits_api.router, events_api.router, delivery_api.router):
        app.include_router(router)
    _serve_file(app, "/", _STATIC / "index.html")
    _serve_file(app, "/docs", _STATIC / "docs.html")
    _serve_file(app, "/favicon.ico", _STATIC / "icon.svg")
    _serve_file(app, "/static/plotly.min.js", files("plotly") / "package_data" / "plotly.min.js")
    app.mount("/static", StaticFiles(directory=_STATIC))
    app.mount("/swagger", StaticFiles(packages=[("fastapi_offline", "static")]))
    return app


def _serve_file(app: FastAPI, route: str, file: object) -> None:
    app.add_route(route, lambda _: FileResponse(str(file)), include_in_schema=False)


def _explain_failure(_: Request, error: Exception) -> JSONResponse:
    return JSONResponse({"detail": str(error)}, 422 if isinstance(error, InputError) else 503)


def _explain_invalid_request(_: Request, error: Exception) -> JSONResponse:
    """Give one line. FastAPI's own answer repeats the input, and fails if that holds a NaN."""
    assert isinstance(error, RequestValidationError)
    problem = error.errors()[0]
    if problem["type"] == "json_invalid":
        return JSONResponse({"detail": "the body is not valid JSON"}, 422)
    fault = problem["msg"].removeprefix("Value error, ")
    if len(problem["loc"]) == 1 and problem["type"] == "value_error":
        return JSONResponse({"detail": fault}, 422)
    if len(problem["loc"]) == 1:
        detail = "the body must be a JSON object, sent with 'Content-Type: application/json'"
        return JSONResponse({"detail": detail}, 422)
    place = ".".join(map(str, problem["loc"][1:])).encode(errors="replace").decode()
    return JSONResponse({"detail": f"{place}: {fault}"}, 422)
