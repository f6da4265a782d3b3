"""Everything that the service is started with."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import time
from pathlib import Path

from heatshift.cost import DEFAULT_SPREAD, check_spread
from heatshift.errors import InputError
from heatshift.formats.spelling import FileOptions
from heatshift.formats.tables.time_zones import find_zone
from heatshift.prices import CostCurve
from heatshift.protocol.broker import Broker
from heatshift.slots import MAX_HORIZON_SLOTS, SLOTS_PER_HOUR

from .limits import MAX_HEADROOM, check_limit
from .turn_rules import Rules


@dataclass(frozen=True)
class Settings:
    """With no `broker`, one is embedded on loopback at `embedded_port`, or at a free port.

    Runs open at the local times in `run_at`, or if there are none then every `run_every_minutes`.
    They also open at start-up, when many homes have missed the last one, when prices or limits
    are set, and when declarations pass a limit. Without `automatic_runs` they open only when asked.

    With no `curve`, prices are a market's. Plans keep the share `headroom` of each limit free.
    """

    data_folder: Path
    curve: CostCurve | None
    broker: Broker | None = None
    embedded_port: int = 1883
    currency: str = "GBP"
    timezone: str = "UTC"
    net_demand_file: Path | None = None
    horizon_hours: float = 36.0
    run_every_minutes: float = 60.0
    run_at: tuple[time, ...] = ()
    automatic_runs: bool = True
    rules: Rules = field(default_factory=Rules)
    net_demand_options: FileOptions = field(default_factory=FileOptions)
    price_file: Path | None = None
    price_options: FileOptions = field(default_factory=FileOptions)
    spread: float = DEFAULT_SPREAD
    fleet_limit_kw: float | None = None
    feeder_limit_kw: Mapping[str, float] = field(default_factory=dict)
    headroom: float = 0.0

    def __post_init__(self) -> None:
        find_zone(self.timezone)
        code = self.currency
        if not (len(code) == 3 and code.isascii() and code.isalpha() and code.isupper()):
            raise InputError(f"the currency must be three capital letters, not {code!r}")
        if not 24 <= self.horizon_hours <= 48:
            raise InputError(f"the horizon must be 24 to 48 hours, not {self.horizon_hours:g}")
        if not 0 < self.run_every_minutes <= 24 * 60:
            raise InputError("runs must be more than 0 minutes and at most a day apart")
        if not 0 <= self.headroom <= MAX_HEADROOM:
            raise InputError(f"headroom must be from 0 to {MAX_HEADROOM}, not {self.headroom:g}")
        check_spread(self.spread)
        for feeder, limit_kw in ((None, self.fleet_limit_kw), *self.feeder_limit_kw.items()):
            check_limit(feeder, limit_kw)

    @property
    def run_slots(self) -> int:
        """The slot under way, and the horizon after it."""
        return min(1 + round(self.horizon_hours * SLOTS_PER_HOUR), MAX_HORIZON_SLOTS)
