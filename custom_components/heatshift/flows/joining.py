"""Trying a join code before it is stored."""

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import HomeAssistant

from ..const import CONF_JOIN_CODE, CONF_POWER, CONF_SHARES_USAGE
from ..core.errors import HeatshiftError, InputError
from ..core.protocol.client import check_connection
from ..core.protocol.join_code import JoinCode
from ..core.protocol.session import CertificateError, CredentialsError
from . import forms
from .forms import Form, MistakeError

NEW_CODE: Form = {CONF_JOIN_CODE: forms.text(multiline=True)}
JOIN: Form = {**NEW_CODE, CONF_SHARES_USAGE: forms.toggle()}


async def async_parse_code(hass: HomeAssistant, text: str) -> JoinCode:
    """Return a pasted join code, or raise a `MistakeError`."""
    try:
        return await hass.async_add_executor_job(JoinCode.parse, text)
    except InputError as error:
        raise MistakeError(CONF_JOIN_CODE, "invalid_join_code", cause=error) from error


async def async_try_code(code: JoinCode, entry: ConfigEntry | None) -> None:
    """Raise a `MistakeError` unless the code covers the home's heaters and the broker takes it."""
    loads = entry.subentries.values() if entry else ()
    if code.max_kw and round(sum(load.data[CONF_POWER] for load in loads), 6) > code.max_kw:
        raise MistakeError(CONF_JOIN_CODE, "over_enrolled_power", max_kw=f"{code.max_kw:g}")
    try:
        await check_connection(code.broker, code.home)
    except CredentialsError as error:
        raise MistakeError(CONF_JOIN_CODE, "invalid_auth") from error
    except CertificateError as error:
        raise MistakeError(CONF_JOIN_CODE, "invalid_certificate", cause=error) from error
    except HeatshiftError as error:
        raise MistakeError(CONF_JOIN_CODE, "cannot_connect", cause=error) from error
