"""`heatshift-sim live`: a fleet's day, through a real broker and the real aggregator."""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from heatshift.planner import Strategy
from heatshift.problem import DEFAULT_ALLOWANCE_K
from heatshift.protocol.broker import Broker

from ..live.circumstances import OWN_CONNECTIONS_UP_TO, Circumstances, Planning, read_join_codes
from . import log_options as lo
from . import options as fo


def _option(metavar: str | None, help_text: str) -> Any:
    return typer.Option(metavar=metavar, help=help_text, rich_help_panel="The network")


BrokerUrl = Annotated[
    str | None,
    _option("URL", "An MQTT broker to use. Homes join the aggregator on it, if one is serving."),
]
JoinCodes = Annotated[
    Path | None,
    _option("FILE", "Join a secured aggregator, with one of these codes for each home."),
]
InFlight = Annotated[
    int | None, _option("K", "Turns open at once; it adapts if not given. 1 repeats `run` exactly.")
]
Connections = Annotated[
    int | None,
    _option("N", f"Connections to share: one a home up to {OWN_CONNECTIONS_UP_TO} homes, else 1."),
]
Latency = Annotated[float, _option("MS", "The round trip between a home and the aggregator.")]
Loss = Annotated[float, _option("SHARE", "The share of messages lost each way; 0.01 is 1%.")]
Dropout = Annotated[float, _option("SHARE", "The share of homes that go silent during the run.")]
Planner = Annotated[
    Planning, _option(None, "Plan with the core's NumPy code, or its compiled equal for speed.")
]


def live(
    out: fo.Out,
    scenario: fo.Scenario = None,
    homes: fo.Homes = None,
    seed: fo.Seed = 0,
    fleet_file: fo.FleetFile = None,
    models: fo.Models = None,
    net_demand: fo.NetDemand = None,
    date: fo.Date = None,
    strategies: fo.Strategies = Strategy.OPTIMAL.value,
    allowance: fo.Allowance = DEFAULT_ALLOWANCE_K,
    peak_limit: fo.PeakLimit = None,
    bound: fo.Bound = False,
    timezone: lo.Timezone = None,
    date_order: lo.DateOrder = None,
    decimal: lo.Decimal = None,
    broker: BrokerUrl = None,
    join_codes: JoinCodes = None,
    in_flight: InFlight = None,
    connections: Connections = None,
    latency_ms: Latency = 0.0,
    loss: Loss = 0.0,
    dropout: Dropout = 0.0,
    planner: Planner = Planning.AUTO,
) -> None:
    """Simulate a fleet's day over MQTT, starting a broker and an aggregator unless given them."""
    conditions = Circumstances(
        broker=None if broker is None else Broker.from_url(broker),
        join_codes=read_join_codes(join_codes) if join_codes else (),
        connections=connections,
        in_flight=in_flight,
        latency_ms=latency_ms,
        loss=loss,
        dropout=dropout,
        planning=planner,
        seed=seed,
    )
    study = fo.make_study(
        scenario=scenario,
        homes=homes,
        seed=seed,
        fleet_file=fleet_file,
        models=models,
        net_demand=net_demand,
        date=date,
        strategies=strategies,
        allowance=allowance,
        peak_limit=peak_limit,
        bound=bound,
        timezone=timezone,
        date_order=date_order,
        decimal=decimal,
    )
    from ..live.drive import LiveRunner
    from ..study.carry_out import carry_out

    carry_out(study, LiveRunner(conditions, say=lambda line: print(line, file=sys.stderr)), out)
