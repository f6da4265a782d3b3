"""Where a broker is, and how to prove who we are to it."""

import ssl
from dataclasses import dataclass, field, replace
from typing import Self
from urllib.parse import unquote, urlsplit

from ..errors import InputError

_DEFAULT_PORTS = {"mqtt": 1883, "tcp": 1883, "mqtts": 8883, "ssl": 8883}


@dataclass(frozen=True)
class Broker:
    """An MQTT broker. With TLS and no `ca_pem`, the system's authorities are trusted.

    `alternates` are the hosts and ports of a cluster's other nodes.
    """

    host: str
    port: int = 1883
    tls: bool = False
    username: str | None = None
    password: str | None = field(default=None, repr=False)
    ca_pem: str | None = field(default=None, repr=False)
    alternates: tuple[tuple[str, int], ...] = ()

    @classmethod
    def from_url(cls, url: str) -> Self:
        """Read `mqtt://[user:password@]host[:port]`, or `mqtts://` for TLS."""
        # The message never repeats the URL, which may hold a password.
        problem = InputError("a broker's URL looks like mqtt://host:1883 or mqtts://host:8883")
        try:
            parts = urlsplit(url.strip() if "://" in url else f"mqtt://{url.strip()}")
            port = parts.port
        except ValueError:
            raise problem from None
        if parts.scheme not in _DEFAULT_PORTS or not parts.hostname or port == 0:
            raise problem
        return cls(
            parts.hostname,
            port or _DEFAULT_PORTS[parts.scheme],
            tls=parts.scheme in ("mqtts", "ssl"),
            username=unquote(parts.username) if parts.username else None,
            password=unquote(parts.password) if parts.password else None,
        )

    @property
    def url(self) -> str:
        """The address without credentials, fit for logs."""
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"{'mqtts' if self.tls else 'mqtt'}://{host}:{self.port}"

    @property
    def nodes(self) -> list[Self]:
        """Each address as a broker of its own, in the order to try them."""
        addresses = dict.fromkeys(((self.host, self.port), *self.alternates))
        return [replace(self, host=host, port=port, alternates=()) for host, port in addresses]

    def tls_context(self) -> ssl.SSLContext:
        """Return a context that checks the broker's certificate and name. This reads files."""
        try:
            return ssl.create_default_context(cadata=self.ca_pem)
        except (ssl.SSLError, TypeError, ValueError):
            raise InputError("the certificate authority is not a PEM certificate") from None
