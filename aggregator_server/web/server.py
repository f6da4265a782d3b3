"""Serving HTTP until a signal comes or coordination fails."""

import errno
import socket
from collections.abc import Callable

import uvicorn
from fastapi import FastAPI

from heatshift.errors import HeatshiftError

from ..config import DEFAULT_HTTP_PORT

_SHUTDOWN_S = 5


def listen(host: str, port: int | None) -> socket.socket:
    """With no port, take the usual one or else any that is free."""
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    wanted = DEFAULT_HTTP_PORT if port is None else port
    try:
        return socket.create_server((host, wanted), family=family)
    except OSError as error:
        if port is None and error.errno == errno.EADDRINUSE:
            return listen(host, 0)
        reason = (error.strerror or str(error)).partition(" (while")[0]
        raise HeatshiftError(f"cannot serve HTTP on {host} port {wanted}: {reason}") from error


def url_of(listener: socket.socket) -> str:
    """Return the address at which a browser reaches a listener."""
    host, port = listener.getsockname()[:2]
    return f"http://[{host}]:{port}/" if ":" in host else f"http://{host}:{port}/"


class WebServer(uvicorn.Server):
    """uvicorn, which also stops once `is_wanted` says no."""

    def __init__(self, app: FastAPI, is_wanted: Callable[[], bool]) -> None:
        config = uvicorn.Config(
            app,
            lifespan="off",
            ws="none",
            log_config=None,
            log_level="warning",
            # The log would hold whatever a client put in a URL: a home's name, or even the token.
            access_log=False,
            server_header=False,
            timeout_graceful_shutdown=_SHUTDOWN_S,
        )
        super().__init__(config)
        self._is_wanted = is_wanted

    async def on_tick(self, counter: int) -> bool:
        """Say whether to stop."""
        return await super().on_tick(counter) or not self._is_wanted()
