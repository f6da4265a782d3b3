"""The service's settings, from the config and from the options that overrule it."""

import logging
import os
from dataclasses import dataclass, replace
from pathlib import Path

from heatshift.cost import check_spread
from heatshift.errors import InputError
from heatshift.formats.demand import read_demand
from heatshift.formats.prices import read_prices
from heatshift.prices import KW_PER_MW
from heatshift.protocol.broker import Broker

from .access.brokers.common import AGGREGATOR_USER
from .access.folder import Folder
from .access.private_files import read_secret
from .config import Config, is_loopback
from .config.sections import MAX_LIMIT_KW, FileConfig
from .service import Settings

DEFAULT_DATA_FOLDER = Path("heatshift-data")
PASSWORD_VARIABLE = "HEATSHIFT_BROKER_PASSWORD"

_LOGGER = logging.getLogger(__name__)


@dataclass(frozen=True)
class Overrides:
    """Options that take the place of the config's settings."""

    broker_url: str | None = None
    data: Path | None = None
    net_demand: Path | None = None
    host: str | None = None
    port: int | None = None
    prices: Path | None = None
    spread: float | None = None
    fleet_limit_mw: float | None = None


def settings_from(folder: Folder | None, config: Config, overrides: Overrides) -> Settings:
    """Return the settings, or raise if an option is wrong or at odds with the config."""
    on_market = overrides.prices is not None or config.market.is_used
    _check_options(config, overrides, on_market)
    fleet_mw = overrides.fleet_limit_mw
    fleet_mw = config.limits.fleet_mw if fleet_mw is None else fleet_mw
    price_file = _file(folder, config.market, overrides.prices)
    net_demand_file = _file(folder, config.net_demand, overrides.net_demand)
    return Settings(
        data_folder=(overrides.data or (folder.data if folder else DEFAULT_DATA_FOLDER)).resolve(),
        curve=None if on_market else config.cost.curve(),
        broker=_broker(folder, config, overrides.broker_url),
        currency=_currency(config, overrides.prices),
        timezone=config.timezone,
        net_demand_file=None if on_market else net_demand_file,
        net_demand_options=config.net_demand.options("net_demand"),
        price_file=price_file if on_market else None,
        price_options=config.market.options("market"),
        spread=config.market.spread if overrides.spread is None else overrides.spread,
        fleet_limit_kw=None if fleet_mw is None else fleet_mw * KW_PER_MW,
        feeder_limit_kw=config.limits.feeder_kw,
        headroom=config.limits.headroom,
        horizon_hours=config.runs.horizon_hours,
        run_every_minutes=config.runs.every_minutes,
        run_at=tuple(config.runs.at),
        automatic_runs=config.runs.automatic,
        rules=config.runs.rules(),
    )


def _check_options(config: Config, overrides: Overrides, on_market: bool) -> None:
    """Files in the config are not read here: a fault in one must not keep a restart down."""
    if on_market and overrides.net_demand is not None:
        raise InputError("--net-demand is for the cost curve, and has no use with market prices")
    if on_market and config.cost.peak_limit_mw is not None:
        raise InputError(
            "cost.peak_limit_mw is for the cost curve; on a market, set limits.fleet_mw"
        )
    if overrides.spread is not None:
        check_spread(overrides.spread)
        if not on_market:
            raise InputError("--spread needs market prices: give --prices FILE")
    if not 0 <= (overrides.fleet_limit_mw or 0) <= MAX_LIMIT_KW / KW_PER_MW:
        raise InputError(f"--fleet-limit must be from 0 to {MAX_LIMIT_KW / KW_PER_MW:,.0f} MW")
    if overrides.net_demand is not None:
        read_demand(overrides.net_demand, config.timezone, config.net_demand.options("net_demand"))


def _currency(config: Config, prices: Path | None) -> str:
    """Read the prices that were given as an option. With no currency set, take the file's."""
    currency = config.cost.currency
    if prices is None:
        return currency
    named = read_prices(prices, config.timezone, config.market.options("market")).currency
    if named not in (None, currency) and "currency" in config.cost.model_fields_set:
        raise InputError(f"{prices} is in {named}, but cost.currency is {currency}")
    return named or currency


def _file(folder: Folder | None, section: FileConfig, option: Path | None) -> Path | None:
    return option or (folder.named_file(section.file) if folder and section.file else None)


def _broker(folder: Folder | None, config: Config, url: str | None) -> Broker | None:
    if url is None:
        if config.broker is None:
            return None
        url = config.broker.own_url
    broker = Broker.from_url(url)
    if broker.password is not None:
        _LOGGER.warning("Other users can see a command's arguments: use %s", PASSWORD_VARIABLE)
    broker = replace(broker, password=broker.password or os.environ.get(PASSWORD_VARIABLE))
    if folder is None or config.broker is None:
        return broker
    if not (broker.tls or is_loopback(broker.host)):
        raise InputError(f"{broker.url} would carry the password unencrypted; use mqtts://")
    nodes = [(node.host, node.port) for node in config.broker.nodes] if broker.tls else []
    return replace(
        broker,
        username=broker.username or AGGREGATOR_USER,
        password=broker.password or read_secret(folder.broker_password),
        ca_pem=folder.authority.read_text(),
        alternates=tuple(each for each in nodes if each != (broker.host, broker.port)),
    )
