"""heatshift.toml: what an operator may set, with its limits and defaults."""

from .addresses import DEFAULT_HTTP_PORT, BrokerConfig, NodeConfig, is_loopback, nodes_from_options
from .reading import checked, read_config
from .sections import Config, LimitKw, PeakLimit, Spread
from .template import first_config_text

__all__ = [
    "DEFAULT_HTTP_PORT",
    "BrokerConfig",
    "Config",
    "LimitKw",
    "NodeConfig",
    "PeakLimit",
    "Spread",
    "checked",
    "first_config_text",
    "is_loopback",
    "nodes_from_options",
    "read_config",
]
