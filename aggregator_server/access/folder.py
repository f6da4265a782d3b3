"""The folder that `init` makes: where each file lives, and how commands find it."""

import os
from pathlib import Path

from heatshift.errors import InputError

CONFIG_NAME = "heatshift.toml"
TOKEN_NAME = "api-token"
METRICS_TOKEN_NAME = "metrics-token"


class Folder:
    """`broker/` holds what the broker reads. `secrets/` and `data/` are the aggregator's alone."""

    def __init__(self, path: Path) -> None:
        self.path = path.expanduser().resolve()
        self.config = self.path / CONFIG_NAME
        self.mosquitto_config = self.path / "mosquitto.conf"
        self.authority = self.path / "ca.crt"
        self.data = self.path / "data"

        self.secrets = self.path / "secrets"
        self.authority_key = self.secrets / "ca.key"
        self.token = self.secrets / TOKEN_NAME
        self.metrics_token = self.secrets / METRICS_TOKEN_NAME
        self.broker_password = self.secrets / "broker-password"
        self.registry = self.secrets / "homes.db"

        self.broker = self.path / "broker"
        self.broker_certificate = self.broker / "server.crt"
        self.broker_key = self.broker / "server.key"
        self.passwords = self.broker / "passwords"
        self.rules = self.broker / "acl"
        self.broker_pid = self.broker / "mosquitto.pid"
        self.broker_extras = self.broker / "conf.d"
        self.cluster_users = self.broker / "users.conf"
        self.route_certificate = self.broker / "route.crt"
        self.route_key = self.broker / "route.key"

    def node_config(self, number: int) -> Path:
        """Return the config of a cluster's node. Nodes count from 1."""
        return self.broker / f"node-{number}.conf"

    def node_pid(self, number: int) -> Path:
        """Return where a node that runs on this machine writes its process id."""
        return self.broker / f"node-{number}.pid"

    def node_store(self, number: int) -> Path:
        """Return where a node keeps its sessions and retained messages."""
        return self.broker / f"node-{number}"

    def named_file(self, name: str) -> Path:
        """Return a file that the config names, relative to the folder."""
        return self.path / Path(name).expanduser()


def find_folder(given: Path | None) -> Folder | None:
    """Return the folder given, or else the one we are in, or else the only one just below us."""
    if given is not None:
        folder = Folder(given.parent if given.name == CONFIG_NAME else given)
        if not folder.config.is_file():
            raise InputError(
                f"{folder.path} has no {CONFIG_NAME}; make one with 'heatshift-aggregator init'"
            )
        return folder
    here = Path.cwd()
    if (here / CONFIG_NAME).is_file():
        return Folder(here)
    if above := next(filter(_is_ours, here.parents), None):
        return Folder(above)
    below = sorted(filter(_is_ours, here.glob("*/")))
    if len(below) > 1:
        raise InputError(
            f"both {below[0].name} and {below[1].name} have a {CONFIG_NAME}; choose with --dir"
        )
    return Folder(below[0]) if below else None


def require_folder(given: Path | None) -> Folder:
    """As `find_folder`, but say what to do if there is none."""
    if folder := find_folder(given):
        return folder
    raise InputError(
        f"found no {CONFIG_NAME} here; go to the folder that 'heatshift-aggregator init DIR' "
        "made, or name it with --dir or HEATSHIFT_DIR"
    )


def _is_ours(path: Path) -> bool:
    """In a shared place such as /tmp, another user's config must not be picked up unasked."""
    try:
        return (path / CONFIG_NAME).stat().st_uid == os.geteuid()
    except OSError:
        return False
