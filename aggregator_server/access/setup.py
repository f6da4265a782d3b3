"""Making an aggregator's folder, or mending one. No secret is ever replaced."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from heatshift.errors import InputError

from ..config import BrokerConfig, checked, first_config_text, nodes_from_options, read_config
from . import certificates
from .brokers import KINDS, kind_of, mosquitto
from .folder import Folder
from .private_files import PUBLIC, ensure_secret, make_private_folder, write_file
from .registry import Registry

# As enrolment makes them. The aggregator's own user name is no home.
_HOME_ID = re.compile("[0-9a-f]{16}")


def initialise(
    folder: Folder,
    host: str | None = None,
    port: int | None = None,
    timezone: str | None = None,
    nodes: Sequence[str] = (),
) -> BrokerConfig:
    """Make whatever is missing, and bring the broker's files into line with the config."""
    if re.search(r"[\x00-\x1f]| $", str(folder.path)):
        raise InputError(f"a broker's config cannot name a folder such as {str(folder.path)!r}")
    given = {"host": host, "port": port, "nodes": nodes_from_options(nodes) or None}
    broker = _ensure_config(folder, {k: v for k, v in given.items() if v is not None}, timezone)
    has_registry = folder.registry.exists() and folder.registry.stat().st_size > 0
    if not has_registry:
        _refuse_to_lose_homes(folder, set())
    make_private_folder(folder.secrets)
    make_private_folder(folder.data)
    if broker.nodes:
        make_private_folder(folder.broker)
    else:
        mosquitto.make_broker_folder(folder)
    for secret in (folder.token, folder.metrics_token, folder.broker_password):
        ensure_secret(secret)
    Registry.create(folder.registry).close()
    with changing_homes(folder, broker):
        certificates.ensure_authority(folder.authority, folder.authority_key)
        hosts = [host for host, _ in [*broker.addresses(), *broker.own_addresses()]]
        certificates.ensure_certificate(folder, folder.broker_certificate, folder.broker_key, hosts)
        kind_of(broker).write_config(folder, broker)
    return broker


@contextmanager
def changing_homes(folder: Folder, broker: BrokerConfig) -> Iterator[Registry]:
    """Yield the registry, then write the broker's passwords from it. Both change, or neither."""
    kind = kind_of(broker)
    with Registry(folder.registry) as registry, registry.changing():
        _refuse_to_lose_homes(folder, registry.every_id())
        yield registry
        hashes = registry.password_hashes()
        kind.write_passwords(folder, (h for h in hashes if h[1].startswith(kind.HASH_PREFIX)))


def check_registry(folder: Folder) -> None:
    """Raise unless the registry opens, and holds every home that the broker lets in."""
    with Registry(folder.registry) as registry, registry.changing():
        _refuse_to_lose_homes(folder, registry.every_id())


def homes_of_another_broker(folder: Folder, broker: BrokerConfig) -> int:
    """Count the homes whose secrets were hashed for the other kind of broker."""
    prefix = kind_of(broker).HASH_PREFIX
    with Registry(folder.registry) as registry, registry.changing():
        return sum(not hashed.startswith(prefix) for _, hashed in registry.password_hashes())


def read_broker_config(folder: Folder) -> BrokerConfig:
    """Return the config's broker, without which there is no enrolment."""
    if broker := read_config(folder.config).broker:
        return broker
    raise InputError(
        f"{folder.config} has no [broker] section, so homes are not enrolled; "
        "add one, then run 'heatshift-aggregator init' on its folder"
    )


def _refuse_to_lose_homes(folder: Folder, known_ids: set[str]) -> None:
    """A registry that is lost, emptied or out of date must not wipe the passwords that work."""
    for kind in KINDS:
        if lost := [*filter(_HOME_ID.fullmatch, kind.listed_users(folder) - known_ids)]:
            raise InputError(
                f"{folder.registry} has lost {len(lost):,} of the homes that {kind.NAME} lets in: "
                f"restore it, or delete {kind.passwords_file(folder)} to go on without them"
            )


def _ensure_config(folder: Folder, given: dict[str, Any], timezone: str | None) -> BrokerConfig:
    asked = checked({"broker": given, "timezone": timezone or "UTC"})
    if not folder.config.exists():
        if folder.path.exists() and not folder.path.is_dir():
            raise InputError(f"{folder.path} is a file, not a folder")
        folder.path.mkdir(0o755, parents=True, exist_ok=True)
        text = first_config_text(asked.broker or BrokerConfig(), asked.timezone)
        write_file(folder.config, [text], mode=PUBLIC)
    broker = read_broker_config(folder)
    differing = [key for key in given if getattr(asked.broker, key) != getattr(broker, key)]
    if timezone and asked.timezone != read_config(folder.config).timezone:
        differing.append("timezone")
    if differing:
        setting = "list of nodes" if differing[0] == "nodes" else differing[0]
        raise InputError(
            f"{folder.config} already sets another {setting}; change it there, then run init again"
        )
    return broker
