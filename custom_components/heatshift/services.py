"""The actions. Each is aimed at zones or tanks, and answers for each by its entity's id."""

from collections.abc import Awaitable, Callable, Iterable
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from functools import partial
from typing import Any

import voluptuous as vol
from homeassistant.auth.permissions.const import POLICY_CONTROL
from homeassistant.const import ATTR_NAME, ATTR_TEMPERATURE, ATTR_TIME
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
from .runtime.card import plan_of
from .runtime.log_import import COLUMN_ROLES, read_history
from .runtime.lookup import LOADS, TANKS, ZONES, Reach, async_targets, refusal
from .runtime.running_tank import RunningTank
from .runtime.running_zone import RunningZone

_Load = RunningZone | RunningTank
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


def _check_return(load: _Load, call: ServiceCall) -> None:
    if call.data["until"].year > dt_util.utcnow().year + _LONGEST_HOLIDAY_YEARS:
        raise InputError(f"a holiday must end within {_LONGEST_HOLIDAY_YEARS} years")


def _local(moment: datetime) -> datetime:
    """Take a time with no offset as the hub's."""
    try:
        return dt_util.as_local(moment)
    except OverflowError:
        raise InputError(f"the year {moment.year} is out of range") from None


async def _go_away(load: _Load, call: ServiceCall) -> None:
    until = _local(call.data["until"])
    if isinstance(load, RunningTank):
        load.controller.go_away(dt_util.utcnow(), until)
    else:
        name = call.data.get(ATTR_NAME, "").strip()[:_LONGEST_NAME]
        load.controller.household.go_away(dt_util.utcnow(), until, name or None)
    load.async_step()


async def _come_home(load: _Load, call: ServiceCall) -> None:
    if isinstance(load, RunningTank):
        load.controller.end_trip(dt_util.utcnow())
    else:
        load.controller.household.end_trip()
    load.async_step()


async def _resume(load: _Load, call: ServiceCall) -> None:
    load.resume()
    load.async_step()


async def _heat_now(tank: RunningTank, call: ServiceCall) -> None:
    tank.controller.heat_now(dt_util.utcnow())
    tank.async_step()


async def _fill_by(tank: RunningTank, call: ServiceCall) -> None:
    tank.controller.fill_by(dt_util.utcnow(), _local(call.data[ATTR_TIME]))
    tank.async_step()


async def _get_plan(load: _Load, call: ServiceCall) -> _Response:
    await load.home.async_planned()
    return plan_of(load, load.home.wording)


async def _replan(load: _Load, call: ServiceCall) -> None:
    await load.home.feeds.async_refresh_forecast()
    await load.home.feeds.async_refresh_prices()
    load.controller.replan()
    load.async_step()
    await load.home.async_planned()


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


async def _forget(load: _Load, call: ServiceCall) -> None:
    if isinstance(load, RunningTank):
        load.forget()
    else:
        load.learning.forget()


@dataclass(frozen=True)
class _Action:
    """All within `reach` pass `check` before any is changed, so that a refusal changes nothing."""

    reach: Reach
    run: Callable[[Any, ServiceCall], Awaitable[_Response]]
    fields: dict[Any, Any] = field(default_factory=dict)
    response: SupportsResponse = SupportsResponse.NONE
    admin_only: bool = False
    check: Callable[[Any, ServiceCall], None] = lambda load, call: None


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
    "boost": _Action(ZONES, _boost, _BOOST_FIELDS, check=_check_boost),
    "go_away": _Action(LOADS, _go_away, _AWAY_FIELDS, check=_check_return),
    "come_home": _Action(LOADS, _come_home),
    "resume": _Action(LOADS, _resume),
    "heat_now": _Action(TANKS, _heat_now),
    "fill_by": _Action(TANKS, _fill_by, {vol.Required(ATTR_TIME): cv.datetime}),
    "get_plan": _Action(LOADS, _get_plan, response=SupportsResponse.ONLY),
    "replan": _Action(LOADS, _replan),
    "relearn": _Action(ZONES, _relearn, response=SupportsResponse.OPTIONAL),
    "import_log": _Action(
        ZONES, _import_log, _IMPORT_FIELDS, SupportsResponse.OPTIONAL, admin_only=True
    ),
    "forget": _Action(LOADS, _forget, admin_only=True),
}


@callback
def async_setup_services(hass: HomeAssistant) -> None:
    """Register the actions, which exist whether or not any home is loaded."""
    for name, action in ACTIONS.items():
        schema = cv.make_entity_service_schema(action.fields)
        hass.services.async_register(DOMAIN, name, partial(_serve, action), schema, action.response)


async def _serve(action: _Action, call: ServiceCall) -> ServiceResponse:
    loads = await async_targets(call, action.reach)
    await _check_permission(action, call, loads)
    try:
        for load in loads.values():
            action.check(load, call)
        answers: dict[str, Any] = {key: await action.run(load, call) for key, load in loads.items()}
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
