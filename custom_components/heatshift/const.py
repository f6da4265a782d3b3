"""Names shared across the integration. Those that are stored must never change."""

import logging
from enum import StrEnum
from typing import Final

DOMAIN: Final = "heatshift"
LOGGER = logging.getLogger(__package__)

# Version 2 would ignore pilot wires and each heater's own settings, so it must not load these.
ENTRY_VERSION: Final = 3
SUBENTRY_ZONE: Final = "zone"
SUBENTRY_TANK: Final = "tank"

# A home's data: where its prices come from.
CONF_PRICE_SOURCE: Final = "price_source"
CONF_JOIN_CODE: Final = "join_code"
CONF_MAX_KW: Final = "max_kw"
CONF_SHARES_USAGE: Final = "shares_usage"
CONF_PRICE_ENTITIES: Final = "price_entities"
CONF_PEAK_PRICE: Final = "peak_price"
CONF_OFF_PEAK_PRICE: Final = "off_peak_price"
CONF_PEAK_START: Final = "peak_start"
CONF_PEAK_END: Final = "peak_end"
CONF_SECOND_PEAK_START: Final = "second_peak_start"
CONF_SECOND_PEAK_END: Final = "second_peak_end"
CONF_WEEKENDS_OFF_PEAK: Final = "weekends_off_peak"

# A home's options. Those for VAT and fees are in `adapters/tariff_settings.py`.
CONF_WEATHER: Final = "weather"
CONF_OUTDOOR_SENSOR: Final = "outdoor_sensor"
CONF_SUN_SENSOR: Final = "sun_sensor"
CONF_STRATEGY: Final = "strategy"
CONF_LIMIT_KW: Final = "limit_kw"
CONF_LIMIT_ENTITY: Final = "limit_entity"
CONF_HOME_METER: Final = "home_meter"
CONF_TRIES_HEATERS: Final = "tries_heaters"
CONF_CAPACITY_KW: Final = "capacity_kw"
CONF_CAPACITY_MINUTES: Final = "capacity_minutes"
CONF_FOLLOWS_PEAK: Final = "capacity_follows_peak"
CONF_SOLAR_SENSOR: Final = "solar_sensor"
CONF_EXPORT_PRICE: Final = "export_price"
CONF_EXPORT_ENTITIES: Final = "export_price_entities"

# A zone's data. The rest are named in `runtime/zone_config.py`.
CONF_SENSORS: Final = "sensors"
CONF_HEATER: Final = "heater"
CONF_OTHER_HEATERS: Final = "other_heaters"
CONF_PILOT_WIRES: Final = "pilot_wires"
CONF_HEAT_PUMP: Final = "heat_pump"
CONF_METERS: Final = "meters"
CONF_FLOOR_SENSOR: Final = "floor_sensor"
CONF_FLOOR_MAX: Final = "floor_max_c"
CONF_POWER: Final = "power_kw"
CONF_PLAN_ONLY: Final = "plan_only"
CONF_SCHEDULE: Final = "schedule"
CONF_PRESENCE: Final = "presence"
CONF_WINDOWS: Final = "windows"
CONF_KEEP_ALIVE: Final = "keep_alive_minutes"
CONF_WRITES_PER_DAY: Final = "writes_per_day"
CONF_HEATER_SETTINGS: Final = "heater_settings"

# One heater's own settings. Its id, kind, rating, meters and keep-alive are named as a zone's.
CONF_BACKUP: Final = "backup"
CONF_MAY_TURN_OFF: Final = "may_turn_off"
CONF_ACCOUNT_WRITES: Final = "account_writes_per_day"

# A tank's data. Its heater, rating and meters are named as a zone's.
CONF_LITRES: Final = "litres"
CONF_THERMOSTAT: Final = "thermostat_c"
CONF_SENSOR: Final = "sensor"
CONF_HAS_OWN_SENSOR: Final = "has_own_sensor"
CONF_FILL_DAYS: Final = "fill_days"
CONF_STALE_MINUTES: Final = "stale_minutes"


class PriceSource(StrEnum):
    """Where a home's prices come from."""

    AGGREGATOR = "aggregator"
    TARIFF = "tariff"
    FIXED = "fixed"
    FLAT = "flat"
