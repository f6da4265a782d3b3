"""Sentences that entities show, taken from the translations."""

from datetime import datetime, timedelta

from homeassistant.core import HomeAssistant
from homeassistant.helpers.translation import async_get_translations
from homeassistant.util import dt as dt_util

from ..const import DOMAIN
from ..core.control import Decision

_PREFIX = f"component.{DOMAIN}.common."


class Wording:
    def __init__(self, hass: HomeAssistant) -> None:
        self._hass = hass
        self._texts: dict[str, str] = {}

    async def async_load(self) -> None:
        language = self._hass.config.language
        texts = await async_get_translations(self._hass, language, "common", {DOMAIN})
        self._texts = {key.removeprefix(_PREFIX): text for key, text in texts.items()}

    def text(self, key: str, **placeholders: str) -> str:
        return self._texts[key].format(**placeholders)

    def reason(self, decision: Decision, *, plan_only: bool) -> str:
        """Say what a zone is doing and why, such as "Preheating for 17:00"."""
        key = f"reason_{decision.status}"
        if decision.at is not None and f"{key}_at" in self._texts:
            reason = self.text(f"{key}_at", time=_when(decision.at))
        else:
            reason = self.text(key)
        return self.text("plan_only", reason=reason) if plan_only else reason


def _when(moment: datetime) -> str:
    local = dt_util.as_local(moment)
    is_soon = moment - dt_util.utcnow() < timedelta(hours=23)
    return f"{local:%H:%M}" if is_soon else f"{local:%H:%M, %a} {local.day} {local:%b}"
