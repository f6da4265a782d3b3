"""How a live fleet reaches its aggregator, and what goes wrong on the way."""

import re
from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path

from heatshift.errors import InputError
from heatshift.formats.tables.text import read_text
from heatshift.protocol.broker import Broker
from heatshift.protocol.join_code import JoinCode

MAX_LATENCY_MS = 10_000
MAX_CONNECTIONS = 10_000
OWN_CONNECTIONS_UP_TO = 500
_JOIN_CODE = re.compile(r"heatshift\d+\.[A-Za-z0-9_-]{20,}")


class Planning(StrEnum):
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
        if self.join_codes and (self.broker or self.connections):
            raise InputError(
                "--join-codes sets the broker and connections: leave those options out"
            )

    def connections_for(self, homes: int) -> int:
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
