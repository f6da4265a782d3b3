"""Serves the dashboard card, adds it to every page, and answers its one question."""

from hashlib import sha256
from pathlib import Path
from typing import Any

import voluptuous as vol
from homeassistant.auth.permissions.const import POLICY_READ
from homeassistant.components.frontend import add_extra_js_url
from homeassistant.components.http import (  # type: ignore[attr-defined,unused-ignore]
    StaticPathConfig,
)
from homeassistant.components.websocket_api import async_register_command
from homeassistant.components.websocket_api.connection import ActiveConnection
from homeassistant.components.websocket_api.const import ERR_NOT_FOUND
from homeassistant.components.websocket_api.decorators import async_response, websocket_command
from homeassistant.const import ATTR_ENTITY_ID, CONF_LANGUAGE
from homeassistant.core import HomeAssistant
from homeassistant.exceptions import ServiceValidationError, Unauthorized
from homeassistant.generated.languages import LANGUAGES
from homeassistant.helpers import config_validation as cv

from ..const import DOMAIN
from . import tank_views, zone_views
from .lookup import LOADS, TANKS, ZONES, entities_of, find_load
from .running_tank import RunningTank
from .running_zone import RunningZone
from .wording import Wording

_FOLDER = Path(__file__).parents[1] / "frontend"
_PLAN_REQUEST: dict[Any, Any] = {
    "type": "heatshift/plan",
    vol.Required(ATTR_ENTITY_ID): cv.entity_id,
    vol.Optional(CONF_LANGUAGE): cv.string,
}


async def async_setup_card(hass: HomeAssistant) -> None:
    """Serve the card's files, and load them on every page."""
    async_register_command(hass, _send_plan)
    # With their digest in the path, browsers may cache for ever and still see an update.
    url = f"/{DOMAIN}/{await hass.async_add_executor_job(_digest)}"
    await hass.http.async_register_static_paths([StaticPathConfig(url, str(_FOLDER))])
    if "frontend" in hass.config.components:
        add_extra_js_url(hass, f"{url}/heatshift-card.js")


def _digest() -> str:
    scripts = (path.read_bytes() for path in sorted(_FOLDER.glob("*.js")))
    return sha256(b"".join(scripts)).hexdigest()[:12]


def plan_of(load: RunningZone | RunningTank, wording: Wording) -> dict[str, Any]:
    """Return what the card shows of a zone or a tank, which an action also gives."""
    if isinstance(load, RunningTank):
        return tank_views.plan(load, wording)
    return zone_views.plan(load, wording)


@websocket_command(_PLAN_REQUEST)
@async_response
async def _send_plan(
    hass: HomeAssistant, connection: ActiveConnection, message: dict[str, Any]
) -> None:
    entity_id = message[ATTR_ENTITY_ID]
    if not connection.user.permissions.check_entity(entity_id, POLICY_READ):
        raise Unauthorized(entity_id=entity_id)
    language = message.get(CONF_LANGUAGE)
    wording = await Wording.async_load(hass, language if language in LANGUAGES else None)
    try:
        load = find_load(hass, entity_id, LOADS)
        plan = plan_of(load, wording)
    except ServiceValidationError as error:
        connection.send_error(message["id"], ERR_NOT_FOUND, str(error))
        return
    for key, reach in (("zones", ZONES), ("tanks", TANKS)):
        plan[key] = [
            each
            for each in entities_of(hass, load.home.entry.entry_id, reach)
            if connection.user.permissions.check_entity(each, POLICY_READ)
        ]
    connection.send_result(message["id"], plan)
