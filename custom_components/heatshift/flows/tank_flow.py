"""Adding a hot-water tank, and changing it later, in one form."""

from homeassistant.config_entries import SubentryFlowResult
from homeassistant.const import CONF_NAME

from ..adapters.entity_states import available_state, is_water_heater, temperature_of
from ..adapters.units import hub_unit
from ..const import (
    CONF_FILL_DAYS,
    CONF_HAS_OWN_SENSOR,
    CONF_HEATER,
    CONF_LITRES,
    CONF_METERS,
    CONF_POWER,
    CONF_SENSOR,
    CONF_STALE_MINUTES,
    CONF_THERMOSTAT,
)
from ..core.control import TankSettings
from . import forms
from .forms import Answers, Form, FormSection, MistakeError
from .load_flow import LoadFlow
from .tank_checks import check_tank


def tank_form(unit: str) -> Form:
    """Return the form for a tank, with its thermostat's setting in the hub's unit."""
    advanced = {
        CONF_FILL_DAYS: forms.number(0.5, 7, "d"),
        CONF_STALE_MINUTES: forms.number(5, 1440, "min"),
    }
    return {
        CONF_NAME: forms.text(),
        CONF_HEATER: forms.entities({"domain": ["switch", "input_boolean", "water_heater"]}),
        CONF_LITRES: forms.number(30, 2000, "L"),
        CONF_POWER: forms.number(0.3, 50, "kW"),
        CONF_THERMOSTAT: forms.temperature(unit, 40, 90),
        CONF_METERS: forms.sensors("power", "energy", multiple=True),
        CONF_SENSOR: forms.sensors("temperature"),
        "advanced": FormSection(advanced, collapsed=True),
    }


class TankFlow(LoadFlow):
    """Size, rating and thermostat have no defaults, since a guess would run the tank cold."""

    async def async_step_user(self, user_input: Answers | None = None) -> SubentryFlowResult:
        """Begin a new tank."""
        if refusal := self._abort_if_full():
            return refusal
        fields = TankSettings.model_fields
        self._data = {name: fields[name].default for name in (CONF_FILL_DAYS, CONF_STALE_MINUTES)}
        return await self.async_step_tank()

    async def async_step_reconfigure(self, user_input: Answers | None = None) -> SubentryFlowResult:
        """Begin to change an existing tank."""
        self._editing = self._get_reconfigure_subentry()
        self._data = {**self._editing.data, CONF_NAME: self._editing.title}
        return await self.async_step_tank()

    async def async_step_tank(self, user_input: Answers | None = None) -> SubentryFlowResult:
        """Ask for the heater, the tank's figures, and what shows that it is full."""
        form = tank_form(hub_unit(self.hass))
        mistake = None
        if user_input is not None:
            self._data |= forms.answers(form, user_input)
            self._data[CONF_HAS_OWN_SENSOR] = self._has_own_sensor(self._data[CONF_HEATER])
            try:
                check_tank(self.hass, self._get_entry(), self._editing, self._data)
            except MistakeError as error:
                mistake = error
            else:
                return self._save()
        shown = forms.show(form, self._data, mistake)
        return self.async_show_form(step_id="tank", last_step=True, **shown)

    def _has_own_sensor(self, heater: str) -> bool:
        if not is_water_heater(heater):
            return False
        if state := available_state(self.hass, heater):
            return temperature_of(self.hass, state) is not None
        # One that is offline for now keeps what it was known to have.
        before = self._editing.data if self._editing else None
        return bool(before and before[CONF_HEATER] == heater and before[CONF_HAS_OWN_SENSOR])
