"""The sections that say where HTTP and the broker are."""

import ipaddress
import re
from collections.abc import Sequence
from typing import Annotated, Any, Self

from pydantic import AfterValidator, Field, model_validator

from heatshift.protocol.broker import Broker

from .strict import ConfigSection

DEFAULT_HTTP_PORT = 8080
DEFAULT_BROKER_PORT = 8883
DEFAULT_ROUTE_PORT = 6222
# Sessions are kept in three copies, so that two still agree after one node has failed.
CLUSTER_SIZE = 3

_HOST_NAME = re.compile(r"(?=.{1,253}$)((?!-)[a-z0-9-]{1,63}(?<!-)(\.|$))+")

_NODE_OPTION = re.compile(r"(\[.*\]|[^:]*):(\d{1,5})")


def is_loopback(host: str) -> bool:
    """Say whether a host is known, without looking it up, to be this machine."""
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def _host(text: str) -> str:
    try:
        return str(ipaddress.ip_address(text.strip().strip("[]")))
    except ValueError:
        name = text.strip().removesuffix(".").lower()
    if not _HOST_NAME.fullmatch(name) or name.rpartition(".")[2].isdecimal():
        raise ValueError("should be a host name or an IP address, with no scheme or port")
    return name


def _reachable_host(text: str) -> str:
    if (host := _host(text)) in ("0.0.0.0", "::") or "%" in host:
        raise ValueError("should be the name or address at which homes reach this machine")
    return host


def _url_without_password(url: str) -> str:
    if Broker.from_url(url).password is not None:
        raise ValueError("should hold no password; that belongs in secrets/broker-password")
    return url


Port = Annotated[int, Field(ge=1, le=65535)]
ReachableHost = Annotated[str, AfterValidator(_reachable_host)]


class HttpConfig(ConfigSection):
    """Where the API and the dashboard are served."""

    host: Annotated[str, AfterValidator(_host)] = "127.0.0.1"
    port: Port | None = None


class NodeConfig(ConfigSection):
    """One node of a cluster: where homes reach it, and where the other nodes do."""

    host: ReachableHost
    port: Port = DEFAULT_BROKER_PORT
    route_host: ReachableHost | None = None
    route_port: Port = DEFAULT_ROUTE_PORT

    @property
    def own_route_host(self) -> str:
        """Where the other nodes reach this one."""
        return self.route_host or self.host


class BrokerConfig(ConfigSection):
    """Mosquitto, or with `nodes` a cluster. There, `host` is an optional name for all of them."""

    host: ReachableHost = "localhost"
    port: Port = DEFAULT_BROKER_PORT
    url: Annotated[str, AfterValidator(_url_without_password)] | None = None
    nodes: list[NodeConfig] = Field(default_factory=list)

    @model_validator(mode="after")
    def _makes_a_cluster(self) -> Self:
        if not self.nodes:
            return self
        if len(self.nodes) != CLUSTER_SIZE:
            raise ValueError(f"should have {CLUSTER_SIZE} nodes, not {len(self.nodes)}")
        listeners = [(node.host, node.port) for node in self.nodes]
        listeners += [(node.own_route_host, node.route_port) for node in self.nodes]
        if twice := next((each for each in listeners if listeners.count(each) > 1), None):
            raise ValueError(f"should not have two listeners on {twice[0]} port {twice[1]}")
        if "port" in self.model_fields_set and not self.has_shared_name:
            raise ValueError("should have a port only with a host; each node has its own")
        return self

    @property
    def has_shared_name(self) -> bool:
        """Whether a cluster has one name, such as a load balancer's, for all of its nodes."""
        return bool(self.nodes) and not is_loopback(self.host)

    @property
    def own_url(self) -> str:
        """Where the aggregator itself connects first."""
        host, port = self.own_addresses()[0]
        return self.url or Broker(host, port, tls=True).url

    def addresses(self, turn: int = 0) -> list[tuple[str, int]]:
        """Return where a home connects, in the order to try. `turn` picks the first node."""
        nodes = [(node.host, node.port) for node in self.nodes]
        first = turn % len(nodes) if nodes else 0
        shared = [(self.host, self.port)] if self.has_shared_name or not nodes else []
        return shared + nodes[first:] + nodes[:first]

    def own_addresses(self) -> list[tuple[str, int]]:
        """Return everywhere that the aggregator may connect."""
        nodes = [(node.host, node.port) for node in self.nodes]
        if self.url is None:
            return nodes or [("127.0.0.1", self.port)]
        given = Broker.from_url(self.url)
        return list(dict.fromkeys([(given.host, given.port), *nodes]))


def nodes_from_options(options: Sequence[str]) -> list[dict[str, Any]]:
    """Turn `HOST` or `HOST:PORT` into settings. Nodes that share a host get ports of their own."""
    nodes: list[dict[str, Any]] = []
    for option in options:
        match = _NODE_OPTION.fullmatch(option.strip())
        host = match[1] if match else option
        earlier = sum(node["host"] == host for node in nodes)
        port = int(match[2]) if match else DEFAULT_BROKER_PORT + earlier
        nodes.append({"host": host, "port": port, "route_port": DEFAULT_ROUTE_PORT + earlier})
    return nodes
