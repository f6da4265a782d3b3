"""Mosquitto's config, access rules and password file, and telling it to read them again."""

import base64
import hashlib
import os
import pwd
import secrets
import stat
from collections.abc import Iterable
from itertools import chain
from pathlib import Path

from heatshift.protocol import topics

from ...config import BrokerConfig, is_loopback
from ..folder import Folder
from ..private_files import PUBLIC, make_private_folder, read_secret, write_file
from .common import AGGREGATOR_USER, MAX_PACKET_BYTES, signal_reload

NAME = "Mosquitto"
HASH_PREFIX = "$6$"
# Mosquitto reads no other length.
_SALT_BYTES = 12

_CONFIG = """\
# 'heatshift-aggregator init' rewrites this file. Put settings of your own in broker/conf.d/*.conf.
# It is for Mosquitto 2. Version 2.1 warns that password_file and acl_file will go in 3.0.

# Started as root, Mosquitto becomes this user before it opens any of the files below.
user {user}
pid_file {folder.broker_pid}

allow_anonymous false
password_file {folder.passwords}
acl_file {folder.rules}

max_packet_size {max_packet}
# A few seconds' work for the aggregator. Homes repeat whatever overflows.
max_queued_messages 10000
# Homes declare again when they reconnect, so the broker need keep nothing.
persistence false
persistent_client_expiration 1h
set_tcp_nodelay true
connection_messages false

listener {listener}
certfile {folder.broker_certificate}
keyfile {folder.broker_key}
# Without this, a home could disconnect any other client by taking its client id.
use_username_as_clientid true

include_dir {folder.broker_extras}
"""


def _access_rules() -> str:
    """Return rules whose number does not grow with the fleet: %u is the client's user name."""
    lines = [
        "# 'heatshift-aggregator init' rewrites this file.",
        f"pattern write {topics.up('%u')}",
        f"pattern read {topics.down('%u')}",
        *(f"pattern read {topic}" for topic in topics.BROADCASTS),
        "",
        f"user {AGGREGATOR_USER}",
        f"topic {topics.PREFIX}/#",
    ]
    return "\n".join(lines) + "\n"


def hash_secret(secret: str, salt: bytes | None = None) -> str:
    """Return a salted SHA-512 hash in Mosquitto's form.

    Secrets are 192 random bits, so a slow hash would add no safety. It would stall the broker,
    which checks every connected home again each time that it reloads.
    """
    salt = salt or secrets.token_bytes(_SALT_BYTES)
    digest = hashlib.sha512(secret.encode() + salt).digest()
    return f"{HASH_PREFIX}{base64.b64encode(salt).decode()}${base64.b64encode(digest).decode()}"


def passwords_file(folder: Folder) -> Path:
    """Return Mosquitto's password file."""
    return folder.passwords


def write_passwords(folder: Folder, homes: Iterable[tuple[str, str]]) -> None:
    """Write the password file, for the aggregator and these homes."""
    # A steady salt means that the file changes only when its meaning does.
    salt = hashlib.sha256(folder.authority.read_bytes()).digest()[:_SALT_BYTES]
    aggregator = (AGGREGATOR_USER, hash_secret(read_secret(folder.broker_password), salt))
    lines = (f"{user}:{hashed}\n" for user, hashed in chain([aggregator], homes))
    write_file(folder.passwords, lines, replace=True)


def listed_users(folder: Folder) -> set[str]:
    """Return whom the password file lets in."""
    if not folder.passwords.exists():
        return set()
    lines = folder.passwords.read_text(errors="replace").splitlines()
    return {line.partition(":")[0] for line in lines if ":" in line}


def make_broker_folder(folder: Folder) -> None:
    """Make broker/, and keep Mosquitto from staying root wherever its own account would do."""
    if folder.broker.is_dir():
        return
    make_private_folder(folder.broker)
    try:
        account = pwd.getpwnam("mosquitto")
    except KeyError:
        return
    if folder.broker.stat().st_uid == 0 and all(map(_anyone_may_enter, folder.broker.parents)):
        os.chown(folder.broker, account.pw_uid, account.pw_gid)


def broker_user(folder: Folder) -> str:
    """Return the account that owns Mosquitto's files."""
    try:
        return folder.broker.owner()
    except KeyError:
        # A container's user may have no name. It is not root, so Mosquitto ignores the setting.
        return "mosquitto"


def write_config(folder: Folder, broker: BrokerConfig) -> None:
    """Write the config and the rules. With a loopback host, Mosquitto listens only there."""
    make_private_folder(folder.broker_extras)
    config = _CONFIG.format(
        user=broker_user(folder),
        folder=folder,
        max_packet=MAX_PACKET_BYTES,
        listener=f"{broker.port} 127.0.0.1" if is_loopback(broker.host) else broker.port,
    )
    write_file(folder.rules, [_access_rules()], replace=True)
    write_file(folder.mosquitto_config, [config], mode=PUBLIC, replace=True)


def start_commands(folder: Folder, broker: BrokerConfig) -> list[str]:
    """Return the one command that starts Mosquitto."""
    return [f"mosquitto -c {folder.mosquitto_config.name}"]


def reload(folder: Folder, broker: BrokerConfig) -> str | None:
    """Have Mosquitto read its passwords again, which also cuts off any home no longer in them."""
    if signal_reload(folder.broker_pid, "mosquitto"):
        return None
    return (
        "found no running Mosquitto to tell. A broker that is running elsewhere, or as "
        f"another user, must reload {folder.passwords}."
    )


def _anyone_may_enter(path: Path) -> bool:
    return bool(path.stat().st_mode & stat.S_IXOTH)
