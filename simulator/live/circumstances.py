"""How a live fleet reaches its aggregator, and what goes wrong on the way."""

import re
import secrets
from dataclasses import dataclass
from enum import StrEnum
from math import inf
from pathlib import Path

from heatshift.errors import InputError
from heatshift.formats.tables.text import read_text
from heatshift.protocol.broker import Broker
from heatshift.protocol.join_code import JoinCode
from heatshift.protocol.messages import MAX_ZONE_KW
from heatshift.slots import MAX_HORIZON_SLOTS

from ..fleet import Fleet

MAX_LATENCY_MS = 10_000
MAX_CONNECTIONS = 10_000
OWN_CONNECTIONS_UP_TO = 500
"""Small brokers, and the usual limit on open files, manage about so many."""
MAX_STAY_MINUTES = 24 * 60
_JOIN_CODE = re.compile(r"heatshift\d+\.[A-Za-z0-9_-]{20,}")


class Planning(StrEnum):
    """Which code plans the homes' turns."""

    AUTO = "auto"
    CORE = "core"
    COMPILED = "compiled"


@dataclass(frozen=True)
class Circumstances:
    """`latency_ms` is a round trip. `loss` is a share of messages, and `dropout` of homes.

    With no `connections`, homes of a small fleet each have their own, and a large fleet has one.
    """

    broker: Broker | None = None
    join_codes: tuple[JoinCode, ...] = ()
    connections: int | None = None
    in_flight: int | None = None
    latency_ms: float = 0.0
    loss: float = 0.0
    dropout: float = 0.0
    planning: Planning = Planning.AUTO
    seed: int = 0
    stay_minutes: float = 0.0

    def __post_init__(self) -> None:
        if self.in_flight is not None and self.in_flight < 1:
            raise InputError(f"--in-flight must be 1 or more, not {self.in_flight}")
        if self.connections is not None and not 1 <= self.connections <= MAX_CONNECTIONS:
            raise InputError(f"--connections must be from 1 to {MAX_CONNECTIONS:,}")
        if not 0 <= self.latency_ms <= MAX_LATENCY_MS:
            raise InputError(f"--latency-ms must be from 0 to {MAX_LATENCY_MS:,}")
        if not 0 <= self.loss <= 0.5:
            raise InputError(f"--loss is a share from 0 to 0.5 (0.01 is 1%), not {self.loss:g}")
        if not 0 <= self.dropout <= 1:
            raise InputError(f"--dropout is a share from 0 to 1 (0.1 is 10%), not {self.dropout:g}")
        if not 0 <= self.stay_minutes <= MAX_STAY_MINUTES:
            raise InputError(f"--stay must be from 0 to {MAX_STAY_MINUTES:,} minutes")
        if self.join_codes and (self.broker or self.connections):
            raise InputError(
                "--join-codes sets the broker and connections: leave those options out"
            )

    @property
    def first_broker(self) -> Broker | None:
        """The broker that is given, or that the first join code names."""
        return self.join_codes[0].broker if self.join_codes else self.broker

    def check_fleet(self, fleet: Fleet) -> None:
        """Refuse a fleet that the protocol cannot carry, or that the join codes do not cover."""
        if fleet.slots > MAX_HORIZON_SLOTS:
            raise InputError(f"a live run has at most {MAX_HORIZON_SLOTS} slots, not {fleet.slots}")
        if fleet.power_kw.max() > MAX_ZONE_KW:
            raise InputError(f"a live home's heater has at most {MAX_ZONE_KW:,.0f} kW")
        if 0 < (codes := len(self.join_codes)) < fleet.homes:
            raise InputError(f"{fleet.homes:,} homes need a join code each, not {codes:,}")
        for code, power_kw in zip(self.join_codes, fleet.ledger_power_kw, strict=False):
            if power_kw > (code.max_kw or inf) + 1e-6:
                raise InputError(
                    f"home {code.home} is enrolled for {code.max_kw:g} kW, "
                    f"but this fleet needs up to {fleet.power_kw.max():.1f} kW"
                )

    def names(self, homes: int) -> list[str]:
        """Return the join codes' ids, or new ones. Those are padded, as turns go in their order."""
        given, prefix = [code.home for code in self.join_codes[:homes]], secrets.token_hex(4)
        return given or [f"sim-{prefix}-{home:07}" for home in range(homes)]

    def connections_for(self, homes: int) -> int:
        """Return how many connections so many homes share."""
        if self.join_codes:
            return homes
        return min(homes, self.connections or (homes if homes <= OWN_CONNECTIONS_UP_TO else 1))


def read_join_codes(path: Path) -> tuple[JoinCode, ...]:
    """Return the join codes in a text file, whatever else is on their lines."""
    codes: dict[str, JoinCode] = {}
    for number, line in enumerate(read_text(path).splitlines(), 1):
        for text in _JOIN_CODE.findall(line):
            try:
                code = JoinCode.parse(text)
            except InputError as error:
                raise InputError(f"{path}, line {number}: {error}") from None
            codes[code.home] = code
        if len(codes) > MAX_CONNECTIONS:
            raise InputError(f"{path} has more than {MAX_CONNECTIONS:,} join codes")
    if not codes:
        raise InputError(f"{path} has no join codes")
    return tuple(codes.values())
