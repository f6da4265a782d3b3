"""The brokers that `init` can set up: Mosquitto alone, or a cluster of NATS servers."""

from collections.abc import Iterable
from pathlib import Path
from typing import Protocol

from ...config import BrokerConfig
from ..folder import Folder
from . import mosquitto, nats


class BrokerKind(Protocol):
    """What enrolment needs of a broker. Each kind is a module of this package."""

    NAME: str
    HASH_PREFIX: str

    def hash_secret(self, secret: str) -> str:
        """Return a salted hash that the broker can check."""

    def write_config(self, folder: Folder, broker: BrokerConfig) -> None:
        """Write everything that the broker reads, but for the passwords."""

    def passwords_file(self, folder: Folder) -> Path:
        """Return where the passwords are written."""

    def write_passwords(self, folder: Folder, homes: Iterable[tuple[str, str]]) -> None:
        """Let in the aggregator and these homes, each given by id and hash."""

    def listed_users(self, folder: Folder) -> set[str]:
        """Return whom the passwords that were last written let in."""

    def start_commands(self, folder: Folder, broker: BrokerConfig) -> list[str]:
        """Return the commands that start the broker from the folder."""

    def reload(self, folder: Folder, broker: BrokerConfig) -> str | None:
        """Have the broker read its passwords again. Return what is left for the operator to do."""


KINDS: tuple[BrokerKind, ...] = (mosquitto, nats)


def kind_of(broker: BrokerConfig) -> BrokerKind:
    """Return the broker that a config describes."""
    return nats if broker.nodes else mosquitto
