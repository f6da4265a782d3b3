"""The actions. Each is aimed at zones, and answers for each by its climate entity's id."""

from collections.abc import Awaitable, Callable, Iterable
from dataclasses import dataclass, field
from datetime import timedelta
from functools import partial
from typing import Any

import voluptuous as vol
from homeassistant.auth.permissions.const import POLICY_CONTROL
from homeassistant.const import ATTR_NAME, ATTR_TEMPERATURE
from homeassistant.core import (
    HomeAssistant,
    ServiceCall,
    ServiceResponse,
    SupportsResponse,
    callback,
)
from homeassistant.exceptions import Unauthorized
from homeassistant.helpers import config_validation as cv
from homeassistant.util import dt as dt_util

from .adapters.units import from_celsius, hub_unit, to_celsius
from .const import DOMAIN
from .core.errors import InputError
from .runtime import zone_views
from .runtime.log_import import COLUMN_ROLES, read_history
from .runtime.lookup import async_targets, refusal
from .runtime.running_zone import RunningZone

_Response = dict[str, Any] | None
# It goes into the status sensor's attributes, which the recorder stores at every change.
_LONGEST_NAME = 60
# Room for "until further notice", and far from where dates overflow.
_LONGEST_HOLIDAY_YEARS = 100


def _check_boost(zone: RunningZone, call: ServiceCall) -> None:
    unit, settings = hub_unit(zone.hass), zone.controller.settings
    if ATTR_TEMPERATURE not in call.data:
        return
    target_c = to_celsius(call.data[ATTR_TEMPERATURE], unit)
    if target_c is None or not settings.frost_c <= round(target_c, 4) <= settings.overheat_c:
        low, high = from_celsius(settings.frost_c, unit), from_celsius(settings.overheat_c, unit)
        raise InputError(f"the temperature must be from {low:.4g} to {high:.4g} {unit}")


async def _boost(zone: RunningZone, call: ServiceCall) -> None:
    target_c = to_celsius(call.data.get(ATTR_TEMPERATURE), hub_unit(zone.hass))
    zone.controller.household.boost(dt_util.utcnow(), call.data["duration"], target_c)
    zone.async_step()


def _check_return(zone: RunningZone, call: ServiceCall) -> None:
    if call.data["until"].year > dt_util.utcnow().year + _LONGEST_HOLIDAY_YEARS:
        raise InputError(f"a holiday must end within {_LONGEST_HOLIDAY_YEARS} years")


async def _go_away(zone: RunningZone, call: ServiceCall) -> None:
    until, name = dt_util.as_local(call.data["until"]), call.data.get(ATTR_NAME, "").strip()
    zone.controller.household.go_away(dt_util.utcnow(), until, name[:_LONGEST_NAME] or None)
    zone.async_step()


async def _come_home(zone: RunningZone, call: ServiceCall) -> None:
    zone.controller.household.end_trip()
    zone.async_step()


async def _get_plan(zone: RunningZone, call: ServiceCall) -> _Response:
    await zone.home.async_planned()
    return zone_views.plan(zone, zone.home.wording)


async def _replan(zone: RunningZone, call: ServiceCall) -> None:
    await zone.home.feeds.async_refresh_forecast()
    await zone.home.feeds.async_refresh_prices()
    zone.controller.replan()
    zone.async_step()
    await zone.home.async_planned()


async def _relearn(zone: RunningZone, call: ServiceCall) -> _Response:
    before = zone.controller.model
    await zone.learning.async_relearn()
    return {**zone_views.verdict(zone), "model_changed": zone.controller.model != before}


async def _import_log(zone: RunningZone, call: ServiceCall) -> _Response:
    history, notes = await zone.hass.async_add_executor_job(read_history, zone.hass, call.data)
    before = zone.controller.model
    await zone.learning.async_learn_from(history)
    has_changed = zone.controller.model != before
    return {**zone_views.verdict(zone), "model_changed": has_changed, "notes": notes}


async def _forget(zone: RunningZone, call: ServiceCall) -> None:
    zone.learning.forget()


@dataclass(frozen=True)
class _Action:
    """Every zone passes `check` before any is changed, so that a refusal changes nothing."""

    run: Callable[[RunningZone, ServiceCall], Awaitable[_Response]]
    fields: dict[Any, Any] = field(default_factory=dict)
    response: SupportsResponse = SupportsResponse.NONE
    admin_only: bool = False
    check: Callable[[RunningZone, ServiceCall], None] = lambda zone, call: None


_UNIT = vol.All(cv.string, vol.Upper, vol.In(["C", "F"]))
_IMPORT_FIELDS = {
    vol.Required("files"): vol.All(cv.ensure_list, [cv.string]),
    vol.Optional("outdoor"): cv.string,
    vol.Optional("timezone"): cv.string,
    vol.Optional("unit"): _UNIT,
    vol.Optional("columns"): {vol.In(COLUMN_ROLES): cv.string},
    vol.Optional("heat_max"): cv.positive_float,
    vol.Optional("date_order"): cv.string,
    vol.Optional("decimal"): cv.string,
    vol.Optional("outdoor_unit"): _UNIT,
    vol.Optional("outdoor_timezone"): cv.string,
    vol.Optional("outdoor_column"): cv.string,
    vol.Optional("outdoor_series"): cv.string,
}
_BOOST_FIELDS = {
    vol.Optional("duration", default=timedelta(hours=1)): cv.time_period,
    vol.Optional(ATTR_TEMPERATURE): vol.Coerce(float),
}
_AWAY_FIELDS = {vol.Required("until"): cv.datetime, vol.Optional(ATTR_NAME): cv.string}
ACTIONS = {
    "boost": _Action(_boost, _BOOST_FIELDS, check=_check_boost),
    "go_away": _Action(_go_away, _AWAY_FIELDS, check=_check_return),
    "come_home": _Action(_come_home),
    "get_plan": _Action(_get_plan, response=SupportsResponse.ONLY),
    "replan": _Action(_replan),
    "relearn": _Action(_relearn, response=SupportsResponse.OPTIONAL),
    "import_log": _Action(_import_log, _IMPORT_FIELDS, SupportsResponse.OPTIONAL, admin_only=True),
    "forget": _Action(_forget, admin_only=True),
}


@callback
def async_setup_services(hass: HomeAssistant) -> None:
    """Register the actions, which exist whether or not any home is loaded."""
    for name, action in ACTIONS.items():
        schema = cv.make_entity_service_schema(action.fields)
        hass.services.async_register(DOMAIN, name, partial(_serve, action), schema, action.response)


async def _serve(action: _Action, call: ServiceCall) -> ServiceResponse:
    zones = await async_targets(call)
    await _check_permission(action, call, zones)
    try:
        for zone in zones.values():
            action.check(zone, call)
        answers: dict[str, Any] = {key: await action.run(zone, call) for key, zone in zones.items()}
    except InputError as error:
        raise refusal("invalid_input", cause=str(error)) from error
    return answers if call.return_response else None


async def _check_permission(action: _Action, call: ServiceCall, entity_ids: Iterable[str]) -> None:
    if call.context.user_id is None:
        return
    user = await call.hass.auth.async_get_user(call.context.user_id)
    if user is None or (action.admin_only and not user.is_admin):
        raise Unauthorized(call.context)
    for entity_id in entity_ids:
        if not user.permissions.check_entity(entity_id, POLICY_CONTROL):
            raise Unauthorized(call.context, entity_id=entity_id, permission=POLICY_CONTROL)
