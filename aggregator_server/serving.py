"""The `serve` command: coordination on one thread, and HTTP on the main one."""

import logging
import signal
import tempfile
import threading
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

from heatshift.errors import HeatshiftError, InputError

from . import demo
from .access.folder import METRICS_TOKEN_NAME, TOKEN_NAME, Folder
from .access.private_files import ensure_secret, make_private_folder
from .access.registry import Registry
from .access.roster import Roster
from .config import Config, is_loopback, read_config
from .service import Service, Settings
from .start_settings import Overrides, settings_from
from .web.app import create_app
from .web.routing import Backend
from .web.server import WebServer, listen, url_of

_LOGGER = logging.getLogger(__name__)


def serve(folder: Folder | None, overrides: Overrides) -> None:
    """Serve until a signal comes. With no folder, any home may join."""
    config = read_config(folder.config) if folder else Config()
    settings = settings_from(folder, config, overrides)
    registry_file = folder.registry if folder and config.broker else None
    token_file = folder.token if folder else settings.data_folder / TOKEN_NAME
    make_private_folder(settings.data_folder)
    source = folder.config if folder else "none; 'heatshift-aggregator init DIR' makes one"
    _serve(
        lambda stack: _start(stack, settings, registry_file), config, overrides, token_file, source
    )


def serve_demo(overrides: Overrides) -> None:
    """Serve a made-up pilot from a temporary folder, so that none of it can enter a real ledger."""
    if overrides.data or overrides.broker_url or overrides.prices:
        raise InputError("--demo has its own broker, ledger and prices")
    with tempfile.TemporaryDirectory(prefix="heatshift-demo-") as scratch:
        settings = settings_from(None, demo.CONFIG, replace(overrides, data=Path(scratch)))

        def start(stack: ExitStack) -> Backend:
            return Backend(stack.enter_context(demo.demo_service(settings)), is_demo=True)

        source = "a demonstration; its prices, feeders and history are made up"
        _serve(start, demo.CONFIG, overrides, Path(scratch, TOKEN_NAME), source)


def _serve(
    start: Callable[[ExitStack], Backend],
    config: Config,
    overrides: Overrides,
    token_file: Path,
    source: Path | str,
) -> None:
    stop = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stop.set())
    make_private_folder(token_file.parent)
    tokens = ensure_secret(token_file), ensure_secret(token_file.with_name(METRICS_TOKEN_NAME))
    host = overrides.host or config.http.host
    port = config.http.port if overrides.port is None else overrides.port
    with ExitStack() as stack:
        backend = start(stack)
        listener = stack.enter_context(listen(host, port))
        _announce(source, backend, url_of(listener), token_file)
        if not is_loopback(host):
            _LOGGER.warning("HTTP is open beyond this machine: put a TLS proxy in front of it")
        server = WebServer(
            create_app(backend, *tokens), lambda: backend.service.is_alive and not stop.is_set()
        )
        server.run([listener])
        if not backend.service.is_alive:
            raise HeatshiftError("coordination stopped after the fault logged above")


def _start(stack: ExitStack, settings: Settings, registry_file: Path | None) -> Backend:
    if registry_file is None:
        return Backend(stack.enter_context(Service(settings)))
    # A connection each, so that a slow search on the dashboard cannot hold up homes' turns.
    roster = Roster(stack.enter_context(Registry(registry_file)))
    registry = stack.enter_context(Registry(registry_file))
    limits_kw = {roster.spelling(name): kw for name, kw in settings.feeder_limit_kw.items()}
    settings = replace(settings, feeder_limit_kw=limits_kw)
    return Backend(stack.enter_context(Service(settings, roster)), registry, roster)


def _announce(source: Path | str, backend: Backend, url: str, token_file: Path) -> None:
    settings, enrolled = backend.service.settings, backend.enrolled
    status = backend.service.status()
    remark = "" if settings.broker else " (embedded, for this machine only)"
    if settings.broker and status.broker_error:
        remark = " (not connected yet: is it running?)"
    facts = {
        "Config": source,
        "Data": settings.data_folder,
        "Broker": status.broker_url + remark,
        "Homes": "any may join" if enrolled is None else f"only those enrolled, now {enrolled:,}",
        "Token": f"in {token_file}",
        # A real token stays out of the log, but a demonstration's guards nothing.
        **({"Sign in": token_file.read_text().strip()} if backend.is_demo else {}),
        "Dashboard": url,
    }
    print("\n".join(f"{label + ':':<11}{fact}" for label, fact in facts.items()), flush=True)
