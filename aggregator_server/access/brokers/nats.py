"""A cluster of NATS servers that speak MQTT: each node's config, and the users that they share."""

import contextlib
import json
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

import bcrypt

from heatshift.errors import InputError
from heatshift.protocol import topics

from ...config import BrokerConfig, NodeConfig, is_loopback
from .. import certificates
from ..folder import Folder
from ..private_files import read_secret, write_file
from .common import AGGREGATOR_USER, MAX_PACKET_BYTES, signal_reload

NAME = "NATS"
HASH_PREFIX = "$2a$"
# The least that bcrypt allows, about a millisecond. Secrets are 192 random bits, so more would add
# no safety, and a node checks every connected home again each time that it reloads.
_BCRYPT_COST = 4
_LONGEST_SECRET = 72  # bcrypt's own limit.
_USER = re.compile(r'^\{user: "([^"]+)", password: "([^"]+)"', re.MULTILINE)

_CONFIG = """\
# 'heatshift-aggregator init' rewrites this file.
server_name: {name}
pid_file: {pid_file}

# NATS's own protocol cannot be switched off, so it gets any free port on loopback.
listen: "127.0.0.1:-1"
# As many as the ledger holds. The limit on open files is the one to watch.
max_connections: 1000000
# Older servers, such as 2.9, do not apply this to MQTT.
max_payload: {max_packet}
# Above MQTT's largest packet, so that no one message can get the aggregator dropped as too slow.
max_pending: 512MB

# MQTT's sessions and retained messages live here, with a copy on each node.
jetstream {{
  store_dir: {store}
  max_file_store: 4GB
}}

mqtt {{
  listen: {listen}
  stream_replicas: 3
  tls {{
    cert_file: {certificate}
    key_file: {key}
    # When a node fails, thousands of homes shake hands with the others at once.
    timeout: 20
  }}
}}

# Nodes prove themselves to each other by certificate. No home has one.
cluster {{
  name: heatshift
  listen: {route_listen}
  no_advertise: true
  routes: {routes}
  tls {{
    cert_file: {route_certificate}
    key_file: {route_key}
    ca_file: {authority}
    verify: true
    timeout: 20
  }}
}}

include ./{users}
"""


def hash_secret(secret: str) -> str:
    """Return a bcrypt hash, the only kind that NATS reads."""
    return bcrypt.hashpw(secret.encode(), bcrypt.gensalt(_BCRYPT_COST, b"2a")).decode()


def write_config(folder: Folder, broker: BrokerConfig) -> None:
    """Write a config for each node, and the certificate with which nodes know each other."""
    certificates.ensure_certificate(
        folder,
        folder.route_certificate,
        folder.route_key,
        [node.own_route_host for node in broker.nodes],
        is_client_too=True,
    )
    for number, node in enumerate(broker.nodes, 1):
        others = [other for other in broker.nodes if other is not node]
        settings = {
            "name": f"node-{number}",
            "pid_file": str(folder.node_pid(number)),
            "max_packet": MAX_PACKET_BYTES,
            "store": str(folder.node_store(number)),
            "listen": _listener(node.host, node.port),
            "certificate": str(folder.broker_certificate),
            "key": str(folder.broker_key),
            "route_listen": _listener(node.own_route_host, node.route_port),
            "routes": [_route(other) for other in others],
            "route_certificate": str(folder.route_certificate),
            "route_key": str(folder.route_key),
            "authority": str(folder.authority),
        }
        quoted = {key: json.dumps(value, ensure_ascii=False) for key, value in settings.items()}
        text = _CONFIG.format(users=folder.cluster_users.name, **quoted)
        write_file(folder.node_config(number), [text], replace=True)


def passwords_file(folder: Folder) -> Path:
    """Return the file that every node includes."""
    return folder.cluster_users


def write_passwords(folder: Folder, homes: Iterable[tuple[str, str]]) -> None:
    """List every user with its own topics, since NATS has no rule that names the user."""
    write_file(folder.cluster_users, _user_lines(_aggregators_hash(folder), homes), replace=True)


def listed_users(folder: Folder) -> set[str]:
    """Return whom the nodes let in."""
    return set(_listed_hashes(folder))


def start_commands(folder: Folder, broker: BrokerConfig) -> list[str]:
    """Return a command for each node."""
    configs = [folder.node_config(number + 1) for number in range(len(broker.nodes))]
    return [f"nats-server -c {config.relative_to(folder.path)}" for config in configs]


def reload(folder: Folder, broker: BrokerConfig) -> str | None:
    """Have the nodes on this machine read their users again, and name the others."""
    untold = [
        f"node-{number} ({node.host})"
        for number, node in enumerate(broker.nodes, 1)
        if not signal_reload(folder.node_pid(number), "nats-server")
    ]
    if not untold:
        return None
    return (
        f"could not tell {', '.join(untold)}. Copy {folder.cluster_users} to each node that "
        "runs elsewhere, and reload it."
    )


def _user_lines(aggregators_hash: str, homes: Iterable[tuple[str, str]]) -> Iterator[str]:
    yield "# Heatshift rewrites this file at each enrolment and revocation.\n"
    yield "authorization {\ntimeout: 20\nusers: [\n"
    # MQTT's `#` also matches the level above it, so NATS asks for both.
    everything = [topics.PREFIX, f"{topics.PREFIX}/>"]
    yield _user(AGGREGATOR_USER, aggregators_hash, everything, everything)
    for home, hashed in homes:
        yield _user(home, hashed, [topics.up(home)], [topics.down(home), *topics.BROADCASTS])
    yield "]\n}\n"


def _user(name: str, hashed: str, writes: list[str], reads: list[str]) -> str:
    publish, subscribe = (json.dumps(each).replace("/", ".") for each in (writes, reads))
    return (
        f'{{user: "{name}", password: "{hashed}", allowed_connection_types: ["MQTT"], '
        f"permissions: {{publish: {publish}, subscribe: {subscribe}}}}}\n"
    )


def _aggregators_hash(folder: Folder) -> str:
    """Keep the hash that is there, so that the file changes only when its meaning does."""
    secret, present = read_secret(folder.broker_password), _listed_hashes(folder)
    if len(secret) > _LONGEST_SECRET:
        raise InputError(f"{folder.broker_password} is over NATS's {_LONGEST_SECRET} characters")
    with contextlib.suppress(KeyError, ValueError):
        if bcrypt.checkpw(secret.encode(), present[AGGREGATOR_USER].encode()):
            return present[AGGREGATOR_USER]
    return hash_secret(secret)


def _listed_hashes(folder: Folder) -> dict[str, str]:
    if not folder.cluster_users.exists():
        return {}
    return dict(_USER.findall(folder.cluster_users.read_text(errors="replace")))


def _listener(host: str, port: int) -> str:
    """Listen on loopback for a loopback name. A public name may not be an address of the node."""
    if not is_loopback(host):
        return f"0.0.0.0:{port}"
    return _address("127.0.0.1" if host == "localhost" else host, port)


def _route(node: NodeConfig) -> str:
    return f"nats-route://{_address(node.own_route_host, node.route_port)}"


def _address(host: str, port: int) -> str:
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"
