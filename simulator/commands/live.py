"""`heatshift-sim live`: a fleet's day, through a real broker and the real aggregator."""

import sys
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Annotated

from heatshift.protocol.broker import Broker

from ..live.circumstances import OWN_CONNECTIONS_UP_TO, Circumstances, Planning, read_join_codes
from ..study.question import Study
from .option_groups import with_options
from .options import Out, make_study, option

_option = partial(option, "The network")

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
WhoPlans = Annotated[
    Planning, _option(None, "Plan with the core's NumPy code, or its compiled equal for speed.")
]
Stay = Annotated[
    float, _option("MINUTES", "Stay so long with a serving aggregator, to answer its later runs.")
]


def _circumstances(
    broker: BrokerUrl = None,
    join_codes: JoinCodes = None,
    stay: Stay = 0.0,
    in_flight: InFlight = None,
    connections: Connections = None,
    latency_ms: Latency = 0.0,
    loss: Loss = 0.0,
    dropout: Dropout = 0.0,
    planner: WhoPlans = Planning.AUTO,
) -> Circumstances:
    return Circumstances(
        broker=None if broker is None else Broker.from_url(broker),
        join_codes=read_join_codes(join_codes) if join_codes else (),
        connections=connections,
        in_flight=in_flight,
        latency_ms=latency_ms,
        loss=loss,
        dropout=dropout,
        planning=planner,
        stay_minutes=stay,
    )


@with_options("circumstances", _circumstances)
@with_options("study", make_study)
def live(out: Out, study: Study, circumstances: Circumstances) -> None:
    """Simulate a fleet's day over MQTT, starting a broker and an aggregator unless given them."""
    from ..live.drive import carry_out_live

    say = partial(print, file=sys.stderr)
    carry_out_live(study, replace(circumstances, seed=study.seed), out, say)
