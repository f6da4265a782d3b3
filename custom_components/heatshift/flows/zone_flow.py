"""Adding a zone, step by step, and changing any one of those steps later."""

from collections.abc import Callable
from functools import partial

from homeassistant.config_entries import (
    SOURCE_RECONFIGURE,
    ConfigSubentry,
    SubentryFlowResult,
)
from homeassistant.const import CONF_NAME, UnitOfTemperature

from ..adapters.pilot_wire import pilot_wires_among
from ..adapters.units import from_celsius, hub_unit, kelvin_per_degree, to_celsius
from ..const import (
    CONF_HEATER,
    CONF_HEATER_SETTINGS,
    CONF_PILOT_WIRES,
    CONF_POWER,
    CONF_SCHEDULE,
)
from ..core.errors import InputError
from ..runtime import zone_views
from ..runtime.heater_config import heaters, thermostats
from ..runtime.log_import import read_uploaded_history
from ..runtime.lookup import running_load
from ..runtime.running_zone import RunningZone
from ..runtime.shared_spaces import pump_zone_beside
from ..runtime.zone_config import defaults
from . import forms, heater_answers, load_checks, zone_checks, zone_forms
from .forms import Answers, Form, MistakeError
from .load_flow import LoadFlow

_USUAL_POWER_KW = 2


def _first_answers(unit: str) -> Answers:
    """Return the defaults, moved to round numbers on a Fahrenheit hub."""
    data = defaults() | {CONF_POWER: _USUAL_POWER_KW}
    if unit == UnitOfTemperature.FAHRENHEIT:
        for key, value in data.items():
            if key.endswith("_c") and value is not None:
                data[key] = round(to_celsius(round(from_celsius(value, unit)), unit) or 0.0, 4)
        half_degree_k = kelvin_per_degree(unit) / 2
        data["allowance_k"] = round(round(data["allowance_k"] / half_degree_k) * half_degree_k, 4)
    return data


class ZoneFlow(LoadFlow):
    """Each step saves at once when reconfiguring, and otherwise leads to the next."""

    def __init__(self) -> None:
        super().__init__()
        self._heaters: list[Answers] = []
        self._heater_index = 0
        self._known_pump_zone: ConfigSubentry | None = None

    async def async_step_user(self, user_input: Answers | None = None) -> SubentryFlowResult:
        """Begin a new zone."""
        if refusal := self._abort_if_full():
            return refusal
        self._data = _first_answers(hub_unit(self.hass))
        return await self.async_step_equipment()

    async def async_step_reconfigure(self, user_input: Answers | None = None) -> SubentryFlowResult:
        """Offer each part of an existing zone."""
        self._editing = self._get_reconfigure_subentry()
        self._data = {**defaults(), **self._editing.data, CONF_NAME: self._editing.title}
        self._known_pump_zone = self._pump_zone_beside(self._data)
        return self.async_show_menu(
            step_id=SOURCE_RECONFIGURE,
            menu_options=[
                "equipment",
                "heaters",
                "comfort",
                "routine",
                "schedule",
                "extras",
                "upload",
            ],
        )

    async def async_step_equipment(self, user_input: Answers | None = None) -> SubentryFlowResult:
        """Ask for the heaters, sensors and meters."""
        form = zone_forms.equipment_form(hub_unit(self.hass))
        mistake = None
        values = self._data | {zone_forms.ASK_EACH: True}
        if user_input is not None:
            values |= forms.answers(form, user_input)
            values[CONF_PILOT_WIRES] = pilot_wires_among(self.hass, heaters(values))
            values[CONF_HEATER_SETTINGS] = heater_answers.still_true(self._data, values)
            try:
                zone_checks.check_equipment(self.hass, self._get_entry(), self._editing, values)
                self._query_shared_space(values)
            except MistakeError as error:
                mistake = error
            else:
                asks_each = values.pop(zone_forms.ASK_EACH) and len(heaters(values)) > 1
                self._data = values
                return await (self.async_step_heaters() if asks_each else self._async_equipped())
        return self.async_show_form(
            step_id="equipment", last_step=bool(self._editing), **forms.show(form, values, mistake)
        )

    def _query_shared_space(self, values: Answers) -> None:
        """Point to a heat pump's zone once. An area may be two rooms, so a repeat goes on."""
        pump_zone = self._pump_zone_beside(values)
        if pump_zone is not None and pump_zone is not self._known_pump_zone:
            self._known_pump_zone = pump_zone
            raise MistakeError(CONF_HEATER, "shared_space", pump_zone=pump_zone.title)

    def _pump_zone_beside(self, values: Answers) -> ConfigSubentry | None:
        zone_id = self._editing.subentry_id if self._editing else None
        return pump_zone_beside(self.hass, self._get_entry(), zone_id, values)

    async def async_step_heaters(self, user_input: Answers | None = None) -> SubentryFlowResult:
        """Begin to ask about each heater in turn."""
        self._heaters = heater_answers.in_force(self.hass, self._data)
        return await self.async_step_heater()

    async def async_step_heater(self, user_input: Answers | None = None) -> SubentryFlowResult:
        """Ask for one heater's own settings."""
        if user_input is None:
            return self._show_heater()
        answers = self._heaters[self._heater_index]
        answers |= forms.answers(self._heater_form(), user_input)
        try:
            load_checks.check_meters(self.hass, answers)
            # A mistake in the whole may lie with any heater, so the round then starts again.
            self._heater_index = (self._heater_index + 1) % len(self._heaters)
            if self._heater_index > 0:
                return self._show_heater()
            data = heater_answers.with_answers(self.hass, self._data, self._heaters)
            zone_checks.check_power(self.hass, self._get_entry(), self._editing, data)
        except MistakeError as error:
            return self._show_heater(error)
        self._data = data
        return await self._async_equipped()

    def _heater_form(self) -> Form:
        heater = self._heaters[self._heater_index][CONF_HEATER]
        return zone_forms.heater_form(
            is_alone=len(self._heaters) == 1, is_thermostat=heater in thermostats(self._data)
        )

    def _show_heater(self, mistake: MistakeError | None = None) -> SubentryFlowResult:
        answers = self._heaters[self._heater_index]
        shown = forms.show(self._heater_form(), answers, mistake)
        shown.setdefault("description_placeholders", {})["heater"] = answers[CONF_HEATER]
        is_last = bool(self._editing) and answers is self._heaters[-1]
        return self.async_show_form(step_id="heater", last_step=is_last, **shown)

    async def _async_equipped(self) -> SubentryFlowResult:
        return self._save() if self._editing else await self.async_step_comfort()

    async def async_step_comfort(self, user_input: Answers | None = None) -> SubentryFlowResult:
        """Ask for the temperatures."""
        form = zone_forms.comfort_form(hub_unit(self.hass))
        result = self._ask("comfort", form, user_input, zone_checks.check_comfort)
        return result or await self.async_step_times()

    async def async_step_times(self, user_input: Answers | None = None) -> SubentryFlowResult:
        """Offer the two ways to say when people are at home."""
        return self.async_show_menu(step_id="times", menu_options=["routine", "schedule"])

    async def async_step_routine(self, user_input: Answers | None = None) -> SubentryFlowResult:
        """Ask for weekday and weekend times."""
        self._data[CONF_SCHEDULE] = None
        result = self._ask("routine", zone_forms.ROUTINE, user_input, zone_checks.check_routine)
        return result or await self.async_step_extras()

    async def async_step_schedule(self, user_input: Answers | None = None) -> SubentryFlowResult:
        """Ask for a `schedule` helper."""
        result = self._ask("schedule", zone_forms.SCHEDULE, user_input)
        return result or await self.async_step_extras()

    async def async_step_extras(self, user_input: Answers | None = None) -> SubentryFlowResult:
        """Ask for the allowance, presence, windows and timing."""
        form = zone_forms.extras_form(hub_unit(self.hass))
        return self._ask("extras", form, user_input) or self._save()

    async def async_step_upload(self, user_input: Answers | None = None) -> SubentryFlowResult:
        """Take a log from the browser, learn from it, and say what came of that."""
        zone = running_load(self.hass, self._get_reconfigure_subentry().subentry_id)
        if not isinstance(zone, RunningZone):
            return self.async_abort(reason="not_running")
        values, mistake = {}, None
        if user_input is not None:
            values = forms.answers(zone_forms.UPLOAD, user_input)
            try:
                read = partial(read_uploaded_history, self.hass, values)
                history, notes = await self.hass.async_add_executor_job(read)
            except InputError as error:
                mistake = MistakeError("file", "log_unreadable", cause=error)
            else:
                await zone.learning.async_learn_from(history)
                result = zone_views.verdict(zone)
                return self.async_abort(
                    reason="log_trusted" if zone.controller.is_trusted else "log_not_enough",
                    description_placeholders={
                        "explanation": result["explanation"] or "",
                        "notes": "\n".join(f"- {note}" for note in notes),
                    },
                )
        # Home Assistant deletes an upload once it has been read, so it cannot be offered again.
        values |= {"file": None, "outdoor": None}
        return self.async_show_form(
            step_id="upload", last_step=True, **forms.show(zone_forms.UPLOAD, values, mistake)
        )

    def _ask(
        self,
        step: str,
        form: Form,
        user_input: Answers | None,
        check: Callable[[Answers], None] = lambda _: None,
    ) -> SubentryFlowResult | None:
        """Show a form until it is answered well. None means that the next step is due."""
        mistake = None
        if user_input is not None:
            self._data |= forms.answers(form, user_input)
            try:
                check(self._data)
            except MistakeError as error:
                mistake = error
            else:
                return self._save() if self._editing else None
        is_last = bool(self._editing) or step == "extras"
        return self.async_show_form(
            step_id=step, last_step=is_last, **forms.show(form, self._data, mistake)
        )
