"""Adding a zone, step by step, and changing any one of those steps later."""

from collections.abc import Callable
from typing import Any

from homeassistant.components.climate.const import ATTR_HVAC_MODES, HVACMode
from homeassistant.config_entries import (
    SOURCE_RECONFIGURE,
    ConfigSubentry,
    ConfigSubentryFlow,
    SubentryFlowResult,
)
from homeassistant.const import CONF_NAME
from homeassistant.helpers import entity_registry as er

from ..adapters.units import hub_unit
from ..const import (
    CONF_HEATER,
    CONF_MAX_KW,
    CONF_PLAN_ONLY,
    CONF_POWER,
    CONF_PRESENCE,
    CONF_SCHEDULE,
    CONF_SENSORS,
    CONF_WINDOWS,
    DOMAIN,
)
from ..core.control.wishes.settings import Preset
from ..core.protocol.messages import MAX_ZONES
from ..runtime.zone_config import DAYS, band, day_times, defaults, is_thermostat
from . import forms
from .forms import Form, Section

Answers = dict[str, Any]

_USUAL_POWER_KW = 2
_EQUIPMENT: Form = {
    CONF_NAME: forms.text(),
    CONF_HEATER: forms.entities({"domain": ["switch", "input_boolean", "climate"]}),
    CONF_POWER: forms.number(0.05, 100, "kW"),
    CONF_SENSORS: forms.entities(
        {"domain": "sensor", "device_class": "temperature"}, multiple=True, optional=True
    ),
    CONF_PLAN_ONLY: forms.toggle(),
}
_ROUTINE: Form = {
    day: Section(
        {
            f"{day}_wake": forms.clock(),
            f"{day}_leave": forms.clock(optional=True),
            f"{day}_back": forms.clock(optional=True),
            f"{day}_sleep": forms.clock(),
        }
    )
    for day in DAYS
}
_SCHEDULE: Form = {
    CONF_SCHEDULE: forms.entities({"domain": "schedule"}),
    "outside_blocks": forms.choice("preset", Preset.ASLEEP, Preset.AWAY),
}


def _comfort_form(unit: str) -> Form:
    bound, target = forms.temperature(unit), forms.temperature(unit, optional=True)
    presets = (Preset.AWAKE, Preset.ASLEEP, Preset.AWAY)
    return {
        **{f"{preset}_{side}_c": bound for preset in presets for side in ("lower", "upper")},
        "targets": Section({"awake_target_c": target, "asleep_target_c": target}, collapsed=True),
        "limits": Section({"frost_c": bound, "overheat_c": bound}, collapsed=True),
    }


def _extras_form(unit: str) -> Form:
    people = {"domain": ["person", "device_tracker", "binary_sensor", "input_boolean", "group"]}
    windows = {"domain": ["binary_sensor", "input_boolean"]}
    advanced = {
        "min_on_minutes": forms.number(0, 240, "min"),
        "min_off_minutes": forms.number(0, 240, "min"),
        "override_hours": forms.number(0.25, 168, "h", optional=True),
        "stale_minutes": forms.number(5, 1440, "min"),
        "writes_per_day": forms.number(10, 10_000, "/d"),
    }
    return {
        "allowance_k": forms.temperature_difference(unit, most_k=5),
        CONF_PRESENCE: forms.entities(people, multiple=True, optional=True),
        CONF_WINDOWS: forms.entities(windows, multiple=True, optional=True),
        "advanced": Section(advanced, collapsed=True),
    }


def _comfort_error(data: Answers) -> str | None:
    for preset in Preset:
        lower_c, upper_c = data[f"{preset}_lower_c"], data[f"{preset}_upper_c"]
        if lower_c >= upper_c:
            return "bounds_reversed"
        if lower_c < data["frost_c"] or upper_c > data["overheat_c"]:
            return "bounds_beyond_limits"
        try:
            band(data, preset)
        except ValueError:
            return "target_out_of_bounds"
    return None


def _routine_error(data: Answers) -> str | None:
    for day in DAYS:
        if (data[f"{day}_leave"] is None) != (data[f"{day}_back"] is None):
            return "leave_and_return"
        try:
            day_times(data, day)
        except ValueError:
            return "times_out_of_order"
    return None


class ZoneFlow(ConfigSubentryFlow):
    """Each step saves at once when reconfiguring, and otherwise leads to the next."""

    def __init__(self) -> None:
        self._data: Answers = defaults() | {CONF_POWER: _USUAL_POWER_KW}
        self._editing: ConfigSubentry | None = None

    async def async_step_user(self, user_input: Answers | None = None) -> SubentryFlowResult:
        if len(self._get_entry().subentries) >= MAX_ZONES:
            most = {"most": str(MAX_ZONES)}
            return self.async_abort(reason="too_many_zones", description_placeholders=most)
        return await self.async_step_equipment()

    async def async_step_reconfigure(self, user_input: Answers | None = None) -> SubentryFlowResult:
        self._editing = self._get_reconfigure_subentry()
        self._data |= {**self._editing.data, CONF_NAME: self._editing.title}
        return self.async_show_menu(
            step_id=SOURCE_RECONFIGURE,
            menu_options=["equipment", "comfort", "routine", "schedule", "extras"],
        )

    async def async_step_equipment(self, user_input: Answers | None = None) -> SubentryFlowResult:
        result = self._ask("equipment", _EQUIPMENT, user_input, self._equipment_error)
        return result or await self.async_step_comfort()

    async def async_step_comfort(self, user_input: Answers | None = None) -> SubentryFlowResult:
        form = _comfort_form(hub_unit(self.hass))
        result = self._ask("comfort", form, user_input, _comfort_error)
        return result or await self.async_step_times()

    async def async_step_times(self, user_input: Answers | None = None) -> SubentryFlowResult:
        return self.async_show_menu(step_id="times", menu_options=["routine", "schedule"])

    async def async_step_routine(self, user_input: Answers | None = None) -> SubentryFlowResult:
        self._data[CONF_SCHEDULE] = None
        result = self._ask("routine", _ROUTINE, user_input, _routine_error)
        return result or await self.async_step_extras()

    async def async_step_schedule(self, user_input: Answers | None = None) -> SubentryFlowResult:
        return self._ask("schedule", _SCHEDULE, user_input) or await self.async_step_extras()

    async def async_step_extras(self, user_input: Answers | None = None) -> SubentryFlowResult:
        return self._ask("extras", _extras_form(hub_unit(self.hass)), user_input) or self._save()

    def _ask(
        self,
        step: str,
        form: Form,
        user_input: Answers | None,
        find_error: Callable[[Answers], str | None] = lambda _: None,
    ) -> SubentryFlowResult | None:
        """Show a form until it is answered well. None means that the next step is due."""
        error = None
        if user_input is not None:
            self._data |= forms.answers(form, user_input)
            if (error := find_error(self._data)) is None:
                return self._save() if self._editing else None
        return self.async_show_form(
            step_id=step,
            data_schema=forms.schema(form, self._data),
            errors={"base": error} if error else None,
            description_placeholders={"max_kw": f"{self._max_kw() or 0:g}"},
            last_step=bool(self._editing) or step == "extras",
        )

    def _save(self) -> SubentryFlowResult:
        title = self._data.pop(CONF_NAME).strip()
        if self._editing is None:
            return self.async_create_entry(title=title, data=self._data)
        return self.async_update_and_abort(
            self._get_entry(), self._editing, title=title, data=self._data
        )

    def _max_kw(self) -> float | None:
        return self._get_entry().data.get(CONF_MAX_KW)

    def _equipment_error(self, data: Answers) -> str | None:
        if not data[CONF_NAME].strip():
            return "name_missing"
        if error := self._heater_error(data[CONF_HEATER]):
            return error
        if not data[CONF_SENSORS] and not is_thermostat(data[CONF_HEATER]):
            return "sensor_missing"
        others = [z for z in self._get_entry().subentries.values() if z is not self._editing]
        total_kw = data[CONF_POWER] + sum(zone.data[CONF_POWER] for zone in others)
        max_kw = self._max_kw()
        return "over_enrolled_power" if max_kw and round(total_kw, 6) > max_kw else None

    def _heater_error(self, heater: str) -> str | None:
        registered = er.async_get(self.hass).async_get(heater)
        if registered and registered.platform == DOMAIN:
            return "heater_is_a_zone"
        if any(
            zone is not self._editing and zone.data[CONF_HEATER] == heater
            for entry in self.hass.config_entries.async_entries(DOMAIN)
            for zone in entry.subentries.values()
        ):
            return "heater_in_use"
        if (state := self.hass.states.get(heater)) is None:
            return "heater_not_found"
        if is_thermostat(heater) and HVACMode.HEAT not in state.attributes.get(ATTR_HVAC_MODES, ()):
            return "cannot_heat"
        return None
