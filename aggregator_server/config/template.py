"""The config that `init` writes."""

from .addresses import DEFAULT_HTTP_PORT, BrokerConfig
from .sections import CONFIG_VERSION, Config

_TEMPLATE = """\
# Heatshift's aggregator. Restart it after a change. A line that starts with # shows an option.
version = {version}
# For run times, for the dashboard, and for files whose times have no offset.
timezone = "{timezone}"

[market]
# For a fleet too small to move the price, which is nearly any. It takes the place of the curve.
# Give a file of time,price, or else enable it and send prices to the API.
# file = "prices.csv"
# enabled = true
# How firmly homes are kept from heating all at once. 0 lets them.
# spread = {config.market.spread}

[limits]
# The room for the homes' heating. Limits that vary with time come by the API.
# fleet_mw = 1.5
# The share of each limit to keep free, for forecast errors and people's overrides.
# headroom = 0.05

[limits.feeder_kw]
# "Mill Lane" = 200

[cost]
currency = "{config.cost.currency}"
# With no market, a MWh costs a * D + b, where D is total demand in MW. Fit both to your system.
a = {config.cost.a}
b = {config.cost.b}
# peak_limit_mw = 900

[net_demand]
# For the curve: all but these homes' heating, as time,net_demand_mw. It can also come by the API.
# file = "net-demand.csv"

[runs]
# Either every so many minutes, or at local times.
# every_minutes = {config.runs.every_minutes:g}
# at = ["04:00", "16:00"]
# horizon_hours = {config.runs.horizon_hours:g}
# deadline_minutes = {config.runs.deadline_minutes:g}
# turn_deadline_seconds = {config.runs.turn_deadline_seconds:g}

[http]
host = "{config.http.host}"
# port = {http_port}

[broker]
# Where homes connect. After a change, run 'heatshift-aggregator init' on this folder again.
{shared}host = "{broker.host}"
{shared}port = {broker.port}
# Where the aggregator connects, if the broker is not on this machine.
# url = "mqtts://broker.internal:8883"
"""

_NODE = """
[[broker.nodes]]
host = "{node.host}"
port = {node.port}
# Where the other nodes reach it. Give it a private address, if it has one, as route_host.
route_port = {node.route_port}
"""


def first_config_text(broker: BrokerConfig, timezone: str) -> str:
    """Return a config that shows the common settings, with their defaults."""
    text = _TEMPLATE.format(
        version=CONFIG_VERSION,
        timezone=timezone,
        config=Config(),
        broker=broker,
        shared="# " if broker.nodes and not broker.has_shared_name else "",
        http_port=DEFAULT_HTTP_PORT,
    )
    return text + "".join(_NODE.format(node=node) for node in broker.nodes)
