"""Enrolling and revoking homes. The registry and the broker's passwords change together.

Secrets are not kept, so a join code can be given only once. With `replace`, a home that is
enrolled already keeps its id, and gets a new secret and power. It keeps its feeder unless
it is given another.
"""

import secrets
import zlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path

from heatshift.errors import InputError
from heatshift.formats.tables.table import quote
from heatshift.protocol.join_code import JoinCode

from ..csv_output import csv_lines
from .applicants import Applicant, clean_name
from .brokers import kind_of
from .certificates import is_for_host
from .folder import Folder
from .private_files import new_secret, write_file
from .registry import EnrolledHome, Registry, name_key
from .setup import changing_homes, read_broker_config


def enrol(folder: Folder, applicant: Applicant, *, replace: bool = False) -> str:
    """Enrol one home and return its join code."""
    with _enrolling(folder, [applicant], replace) as admitted:
        [(_, code)] = admitted
    return code


def enrol_to_file(
    folder: Folder, applicants: Sequence[Applicant], out: Path, *, replace: bool = False
) -> None:
    """Enrol every home and save the join codes in a new file, or do neither."""
    if out.exists():
        raise InputError(f"{out} exists, and may hold join codes that are in use; name a new file")
    with ExitStack() as on_failure:
        with _enrolling(folder, applicants, replace) as admitted:
            rows = ((home.name, home.id, home.max_kw, code) for home, code in admitted)
            write_file(out, csv_lines(("name", "id", "max_kw", "join_code"), rows))
            on_failure.callback(out.unlink)
        on_failure.pop_all()


def revoke(folder: Folder, names_or_ids: Sequence[str]) -> list[EnrolledHome]:
    """Revoke all of these homes, or none if one is unknown."""
    with changing_homes(folder, read_broker_config(folder)) as registry:
        homes = list(dict.fromkeys(_enrolled(registry, text, "revoked") for text in names_or_ids))
        registry.remove(home.id for home in homes)
    return homes


def move(registry: Registry, feeders: Mapping[str, str | None]) -> list[EnrolledHome]:
    """Put homes, given by name or id, on feeders, or move none if one is unknown."""
    with registry.changing():
        spelt = _feeder_speller(registry)
        moves = {_enrolled(registry, text, "moved"): spelt(to) for text, to in feeders.items()}
        registry.move({home.id: feeder for home, feeder in moves.items()})
    return [home._replace(feeder=feeder) for home, feeder in moves.items()]


@contextmanager
def _enrolling(
    folder: Folder, applicants: Sequence[Applicant], replace: bool
) -> Iterator[Iterator[tuple[EnrolledHome, str]]]:
    """Yield each home with its join code. They are enrolled only if the block ends well."""
    broker, authority = read_broker_config(folder), folder.authority.read_text()
    for host, _ in broker.addresses():
        if not is_for_host(folder.broker_certificate, host):
            raise InputError(
                f"the broker's certificate is not for {host}; "
                f"run 'heatshift-aggregator init' on {folder.path} again"
            )

    def join_code(home: EnrolledHome, secret: str) -> str:
        # Ids are random, so homes spread evenly over a cluster's nodes.
        (host, port), *alternates = broker.addresses(turn=zlib.crc32(home.id.encode()))
        return JoinCode(
            host=host,
            port=port,
            alternates=tuple(alternates),
            tls=True,
            home=home.id,
            secret=secret,
            ca_pem=authority,
            max_kw=home.max_kw,
        ).encode()

    hash_secret = kind_of(broker).hash_secret
    with changing_homes(folder, broker) as registry:
        spelt = _feeder_speller(registry)
        admitted = [
            (_admit(registry, one, spelt(one.feeder), replace), new_secret()) for one in applicants
        ]
        registry.put((home, hash_secret(secret)) for home, secret in admitted)
        yield ((home, join_code(home, secret)) for home, secret in admitted)


def _admit(
    registry: Registry, applicant: Applicant, feeder: str | None, replace: bool
) -> EnrolledHome:
    present = registry.named(applicant.name)
    if present and not replace:
        raise InputError(
            f"{quote(present.name)} is already enrolled; --replace gives it a new join code"
        )
    # A random id keeps names, which may be addresses, out of topics and the broker's log.
    home_id = present.id if present else secrets.token_hex(8)
    feeder = feeder or (present.feeder if present else None)
    return EnrolledHome(home_id, applicant.name, applicant.max_kw, feeder)


def _feeder_speller(registry: Registry) -> Callable[[str | None], str | None]:
    """Spell each feeder as it was first spelt, so that "f1" does not escape the limit on "F1"."""
    known = {name_key(feeder): feeder for feeder in registry.feeders()}
    return lambda feeder: known.setdefault(name_key(feeder), feeder) if feeder else None


def _enrolled(registry: Registry, text: str, action: str) -> EnrolledHome:
    name = clean_name(text)
    if home := registry.named(name) or registry.with_id(name.lower()):
        return home
    raise InputError(f"no enrolled home is called {quote(name)}, so none was {action}")
