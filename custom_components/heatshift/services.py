"""The actions. Each takes zones by their climate entities, and answers for each by that id."""

from collections.abc import Awaitable, Callable
from dataclasses import dataclass, field
from datetime import timedelta
from functools import partial
from typing import Any

import voluptuous as vol
from homeassistant.auth.permissions.const import POLICY_CONTROL
from homeassistant.const import ATTR_ENTITY_ID, ATTR_TEMPERATURE
from homeassistant.core import (
    HomeAssistant,
    ServiceCall,
    ServiceResponse,
    SupportsResponse,
    callback,
)
from homeassistant.exceptions import ServiceValidationError, Unauthorized
from homeassistant.helpers import config_validation as cv
from homeassistant.util import dt as dt_util

from .adapters.units import from_celsius, hub_unit, to_celsius
from .const import DOMAIN
from .core.errors import InputError
from .runtime import zone_views
from .runtime.log_import import read_history
from .runtime.lookup import find_zone
from .runtime.running_zone import RunningZone

Answer = dict[str, Any] | None


async def _boost(zone: RunningZone, call: ServiceCall) -> None:
    unit, settings = hub_unit(zone.hass), zone.controller.settings
    target_c = to_celsius(call.data.get(ATTR_TEMPERATURE), unit)
    if target_c is not None and not settings.frost_c <= round(target_c, 4) <= settings.overheat_c:
        low, high = from_celsius(settings.frost_c, unit), from_celsius(settings.overheat_c, unit)
        raise InputError(f"the temperature must be from {low:g} to {high:g} {unit}")
    zone.controller.household.boost(dt_util.utcnow(), call.data["duration"], target_c)
    zone.async_step()


async def _go_away(zone: RunningZone, call: ServiceCall) -> None:
    zone.controller.household.go_away(dt_util.utcnow(), dt_util.as_local(call.data["until"]))
    zone.async_step()


async def _get_plan(zone: RunningZone, call: ServiceCall) -> Answer:
    await zone.home.async_planned()
    return zone_views.plan(zone)


async def _replan(zone: RunningZone, call: ServiceCall) -> None:
    await zone.home.feeds.async_refresh_forecast()
    await zone.home.feeds.async_refresh_prices()
    zone.controller.replan()
    zone.async_step()
    await zone.home.async_planned()


async def _relearn(zone: RunningZone, call: ServiceCall) -> Answer:
    before = zone.controller.model
    await zone.async_relearn()
    return {**zone_views.verdict(zone), "model_changed": zone.controller.model != before}


async def _import_log(zone: RunningZone, call: ServiceCall) -> Answer:
    history, notes = await zone.hass.async_add_executor_job(read_history, zone.hass, call.data)
    before = zone.controller.model
    await zone.async_learn_from(history)
    zone.home.async_save_soon()
    return {
        **zone_views.verdict(zone),
        "model_changed": zone.controller.model != before,
        "notes": notes,
    }


@dataclass(frozen=True)
class _Action:
    run: Callable[[RunningZone, ServiceCall], Awaitable[Answer]]
    fields: dict[Any, Any] = field(default_factory=dict)
    response: SupportsResponse = SupportsResponse.NONE
    admin_only: bool = False


_UNIT = vol.All(cv.string, vol.Upper, vol.In(["C", "F"]))
_IMPORT_FIELDS = {
    vol.Required("files"): vol.All(cv.ensure_list, [cv.string]),
    vol.Optional("outdoor"): cv.string,
    vol.Optional("timezone"): cv.string,
    vol.Optional("unit"): _UNIT,
    vol.Optional("outdoor_unit"): _UNIT,
    vol.Optional("columns"): {vol.In(["time", "indoor", "outdoor", "heat", "device"]): cv.string},
    vol.Optional("heat_max"): cv.positive_float,
    vol.Optional("date_order"): cv.string,
    vol.Optional("decimal"): cv.string,
}
_BOOST_FIELDS = {
    vol.Optional("duration", default=timedelta(hours=1)): cv.time_period,
    vol.Optional(ATTR_TEMPERATURE): vol.Coerce(float),
}
_ACTIONS = {
    "boost": _Action(_boost, _BOOST_FIELDS),
    "go_away": _Action(_go_away, {vol.Required("until"): cv.datetime}),
    "get_plan": _Action(_get_plan, response=SupportsResponse.ONLY),
    "replan": _Action(_replan),
    "relearn": _Action(_relearn, response=SupportsResponse.OPTIONAL),
    "import_log": _Action(_import_log, _IMPORT_FIELDS, SupportsResponse.OPTIONAL, admin_only=True),
}


@callback
def async_setup_services(hass: HomeAssistant) -> None:
    for name, action in _ACTIONS.items():
        schema: Any = vol.Schema({vol.Required(ATTR_ENTITY_ID): cv.entity_ids, **action.fields})
        hass.services.async_register(DOMAIN, name, partial(_serve, action), schema, action.response)


async def _serve(action: _Action, call: ServiceCall) -> ServiceResponse:
    await _check_permission(action, call)
    zones = {entity_id: find_zone(call.hass, entity_id) for entity_id in call.data[ATTR_ENTITY_ID]}
    try:
        answers: dict[str, Any] = {key: await action.run(zone, call) for key, zone in zones.items()}
    except InputError as error:
        raise ServiceValidationError(
            translation_domain=DOMAIN,
            translation_key="invalid_input",
            translation_placeholders={"cause": str(error)},
        ) from error
    return answers if call.return_response else None


async def _check_permission(action: _Action, call: ServiceCall) -> None:
    if call.context.user_id is None:
        return
    user = await call.hass.auth.async_get_user(call.context.user_id)
    if user is None or (action.admin_only and not user.is_admin):
        raise Unauthorized(call.context)
    for entity_id in call.data[ATTR_ENTITY_ID]:
        if not user.permissions.check_entity(entity_id, POLICY_CONTROL):
            raise Unauthorized(call.context, entity_id=entity_id, permission=POLICY_CONTROL)
