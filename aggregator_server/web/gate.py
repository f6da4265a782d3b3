"""What every request passes first: the token, a limit on its size, and protective headers."""

import hmac

from starlette.datastructures import Headers, MutableHeaders
from starlette.exceptions import HTTPException
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

# Room for two weeks of values by slot, many times over.
MAX_BODY_BYTES = 256 * 1024
_TOO_LARGE = f"a request's body may be at most {MAX_BODY_BYTES // 1024} KiB"

# These hold no data about the fleet. Any path not named here needs the token.
_OPEN_PATHS = frozenset({"/", "/health", "/docs", "/openapi.json", "/favicon.ico"})
_OPEN_FOLDERS = ("/static/", "/swagger/")

_HEADERS = {
    # Plotly and Swagger UI both write style attributes.
    "Content-Security-Policy": (
        "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data:; "
        "base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
}


class Gate:
    """Middleware rather than a FastAPI dependency, which would run after the body is read."""

    def __init__(self, app: ASGIApp, token: str, metrics_token: str | None) -> None:
        self._app = app
        self._token = token
        self._metrics_token = metrics_token

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        """Refuse a request, or pass it on to the application."""
        if scope["type"] != "http":
            return
        is_open = scope["path"] in _OPEN_PATHS or scope["path"].startswith(_OPEN_FOLDERS)

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                headers.update(_HEADERS)
                headers["Cache-Control"] = "no-cache" if is_open else "no-store"
            await send(message)

        app = self._refusal(scope, is_open) or self._app
        await app(scope, _bounded(receive), send_with_headers)

    def _refusal(self, scope: Scope, is_open: bool) -> JSONResponse | None:
        headers = Headers(scope=scope)
        if not is_open and _bears(headers, self._metrics_token):
            if scope["path"] != "/metrics":
                return JSONResponse({"detail": "this token reads only /metrics"}, 403)
        elif not (is_open or _bears(headers, self._token)):
            detail = "send the API token in the header 'Authorization: Bearer TOKEN'"
            return JSONResponse({"detail": detail}, 401, {"WWW-Authenticate": "Bearer"})
        length = headers.get("content-length", "")
        if length.isdecimal() and int(length) > MAX_BODY_BYTES:
            return JSONResponse({"detail": _TOO_LARGE}, 413)
        return None


def _bears(headers: Headers, token: str | None) -> bool:
    scheme, _, given = headers.get("authorization", "").partition(" ")
    if token is None or scheme.lower() != "bearer":
        return False
    return hmac.compare_digest(given.strip().encode(), token.encode())


def _bounded(receive: Receive) -> Receive:
    """Count a body as it arrives, since a chunked one states no length."""
    received = 0

    async def receive_within_limit() -> Message:
        nonlocal received
        message = await receive()
        received += len(message.get("body", b""))
        if received > MAX_BODY_BYTES:
            raise HTTPException(413, _TOO_LARGE)
        return message

    return receive_within_limit
