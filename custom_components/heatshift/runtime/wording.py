"""Sentences that entities and the card show, taken from the translations."""

from collections.abc import Mapping
from datetime import datetime, timedelta
from typing import Any, Self

from homeassistant.const import WEEKDAYS
from homeassistant.core import HomeAssistant
from homeassistant.helpers.translation import async_get_translations
from homeassistant.util import dt as dt_util

from ..const import DOMAIN
from ..core.control import Decision, Status, TankDecision

_PREFIX = f"component.{DOMAIN}.common."
# Within this, a time of day cannot be mistaken for the one a day earlier.
_NEEDS_NO_DATE = timedelta(hours=23)


class Wording:
    """The texts of one language."""

    def __init__(self, texts: Mapping[str, str]) -> None:
        self._texts = texts

    @classmethod
    async def async_load(cls, hass: HomeAssistant, language: str | None = None) -> Self:
        """Return the texts of a language, by default the hub's, with English for any it lacks."""
        language = language or hass.config.language
        texts = await async_get_translations(hass, language, "common", {DOMAIN})
        return cls({key.removeprefix(_PREFIX): text for key, text in texts.items()})

    def text(self, key: str, **placeholders: object) -> str:
        """Return one text, filled in."""
        return self._texts[key].format(**placeholders)

    def reason(self, decision: Decision, *, plan_only: bool, holiday: str | None = None) -> str:
        """Say what a zone is doing and why, such as "Preheating for 17:00"."""
        reason = self._timed(f"reason_{decision.status}", decision.at)
        if holiday and decision.status is Status.AWAY:
            reason = self.text("named_holiday", name=holiday, reason=reason)
        return self.text("plan_only", reason=reason) if plan_only else reason

    def tank_reason(self, decision: TankDecision) -> str:
        """Say what a tank is doing and why, such as "Heating until 05:30"."""
        return self._timed(f"tank_reason_{decision.status}", decision.at)

    def timed_fee(self, fee: Mapping[str, Any], currency: str) -> str:
        """Sum up a timed fee in a line, such as "0.29 NOK/kWh, 06:00-22:00, Mon Tue"."""
        parts = (
            f"{fee['fee']:g} {currency}/kWh",
            f"{fee['start'][:5]}-{fee['end'][:5]}" if "start" in fee else "",
            " ".join(self._name("weekdays", WEEKDAYS.index(d)) for d in fee.get("weekdays", ())),
            " ".join(self._name("months", int(month) - 1) for month in fee.get("months", ())),
        )
        return ", ".join(filter(None, parts))

    def _timed(self, key: str, moment: datetime | None) -> str:
        if moment is not None and f"{key}_at" in self._texts:
            return self.text(f"{key}_at", time=self._when(moment))
        return self.text(key)

    def _when(self, moment: datetime) -> str:
        local = dt_util.as_local(moment)
        if moment - dt_util.utcnow() < _NEEDS_NO_DATE:
            return f"{local:%H:%M}"
        return self.text(
            "date",
            time=f"{local:%H:%M}",
            weekday=self._name("weekdays", local.weekday()),
            day=local.day,
            month=self._name("months", local.month - 1),
        )

    def _name(self, names: str, index: int) -> str:
        return self._texts[names].split()[index]
