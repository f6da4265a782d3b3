"""Asking other integrations for data through their actions."""

import asyncio
from typing import Any

from homeassistant.core import HomeAssistant

from ..core.errors import InputError

# Long enough for a slow cloud, and short beside the quarter of an hour between refreshes.
ANSWER_TIMEOUT_SECONDS = 30


async def async_call_for_response(
    hass: HomeAssistant, domain: str, action: str, **data: Any
) -> dict[str, Any]:
    """Return an action's response, or raise an `InputError` that says why there is none."""
    try:
        async with asyncio.timeout(ANSWER_TIMEOUT_SECONDS):
            response = await hass.services.async_call(
                domain, action, data, blocking=True, return_response=True
            )
    except Exception as error:  # Whatever another integration raises, heating must go on.
        raise InputError(f"{domain}.{action} failed: {str(error) or 'no answer'}") from error
    return dict(response or {})
