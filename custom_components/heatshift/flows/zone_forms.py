"""The forms of a zone."""

from dataclasses import replace

from homeassistant.const import CONF_NAME

from ..adapters.pilot_wire import SELECT_DOMAINS
from ..const import (
    CONF_ACCOUNT_WRITES,
    CONF_BACKUP,
    CONF_FLOOR_MAX,
    CONF_FLOOR_SENSOR,
    CONF_HEAT_PUMP,
    CONF_HEATER,
    CONF_KEEP_ALIVE,
    CONF_MAY_TURN_OFF,
    CONF_METERS,
    CONF_OTHER_HEATERS,
    CONF_PLAN_ONLY,
    CONF_POWER,
    CONF_PRESENCE,
    CONF_SCHEDULE,
    CONF_SENSORS,
    CONF_STALE_MINUTES,
    CONF_WINDOWS,
    CONF_WRITES_PER_DAY,
)
from ..core.control import Preset
from ..runtime.zone_config import BOUNDS, DAYS, TARGETS
from . import forms
from .forms import Form, FormSection

_HEATERS = {"domain": ["switch", "input_boolean", "climate", *SELECT_DOMAINS]}
_KIND = forms.either("heater_kind", "resistive", "heat_pump")
# An equal part of a zone's rating may have endless decimals.
_POWER = replace(forms.number(0.05, 100, "kW"), shown=lambda kw: round(kw, 6))
_METERS = forms.sensors("power", "energy", multiple=True)
_KEEP_ALIVE = forms.number(0.5, 1440, "min", optional=True)

ASK_EACH = "ask_each"
ROUTINE: Form = {
    day: FormSection(
        {
            f"{day}_wake": forms.clock(),
            f"{day}_leave": forms.clock(optional=True),
            f"{day}_back": forms.clock(optional=True),
            f"{day}_sleep": forms.clock(),
        }
    )
    for day in DAYS
}
SCHEDULE: Form = {
    CONF_SCHEDULE: forms.entities({"domain": "schedule"}),
    "outside_blocks": forms.choice("preset", Preset.ASLEEP, Preset.AWAY),
}
UPLOAD: Form = {
    "file": forms.file(),
    "outdoor": forms.file(optional=True),
    "reading": FormSection(
        {
            "unit": forms.labelled_choice({"C": "°C", "F": "°F"}, optional=True),
            "timezone": forms.text(optional=True),
            "date_order": forms.choice("date_order", "dmy", "mdy", "ymd", optional=True),
            "decimal": forms.choice("decimal", "point", "comma", optional=True),
            "columns": forms.mapping(),
            "heat_max": forms.number(0.001, 1e6, optional=True),
            "outdoor_unit": forms.labelled_choice({"C": "°C", "F": "°F"}, optional=True),
            "outdoor_timezone": forms.text(optional=True),
            "outdoor_column": forms.text(optional=True),
            "outdoor_series": forms.text(optional=True),
        },
        collapsed=True,
    ),
}


def equipment_form(unit: str) -> Form:
    """Return the form for a zone's heaters, sensors and meters."""
    return {
        CONF_NAME: forms.text(),
        CONF_HEATER: forms.entities(_HEATERS),
        CONF_OTHER_HEATERS: forms.entities(_HEATERS, multiple=True, optional=True),
        # Optional, so that a script which posts only the other fields meets no further step.
        ASK_EACH: forms.toggle(optional=True),
        CONF_HEAT_PUMP: _KIND,
        CONF_POWER: _POWER,
        CONF_SENSORS: forms.sensors("temperature", multiple=True),
        CONF_METERS: _METERS,
        CONF_FLOOR_SENSOR: forms.sensors("temperature"),
        CONF_FLOOR_MAX: forms.temperature(unit, 15, 45),
        CONF_PLAN_ONLY: forms.toggle(),
    }


def heater_form(*, is_alone: bool, is_thermostat: bool) -> Form:
    """Return the form for one heater's own settings."""
    form = {CONF_HEAT_PUMP: _KIND, CONF_POWER: _POWER}
    if not is_alone:
        form[CONF_BACKUP] = forms.toggle()
    form[CONF_METERS] = _METERS
    form[CONF_KEEP_ALIVE] = _KEEP_ALIVE
    if is_thermostat:
        form[CONF_MAY_TURN_OFF] = forms.toggle()
        form[CONF_ACCOUNT_WRITES] = forms.number(1, 100_000, "/d", optional=True)
    return form


def comfort_form(unit: str) -> Form:
    """Return the form for a zone's temperatures, in the hub's unit."""
    bound, target = forms.temperature(unit), forms.temperature(unit, optional=True)
    return {
        **dict.fromkeys(BOUNDS, bound),
        "targets": FormSection(dict.fromkeys(TARGETS, target), collapsed=True),
        "limits": FormSection({"frost_c": bound, "overheat_c": bound}, collapsed=True),
    }


def extras_form(unit: str) -> Form:
    """Return the form for all that can be left as it is."""
    people = {"domain": ["person", "device_tracker", "binary_sensor", "input_boolean", "group"]}
    windows = {"domain": ["binary_sensor", "input_boolean"]}
    advanced = {
        "min_on_minutes": forms.number(0, 240, "min"),
        "min_off_minutes": forms.number(0, 240, "min"),
        CONF_KEEP_ALIVE: _KEEP_ALIVE,
        "override_hours": forms.number(0.25, 168, "h", optional=True),
        CONF_STALE_MINUTES: forms.number(5, 1440, "min"),
        CONF_WRITES_PER_DAY: forms.number(1, 10_000, "/d"),
    }
    return {
        "allowance_k": forms.temperature_difference(unit, most_k=5),
        CONF_PRESENCE: forms.entities(people, multiple=True, optional=True),
        CONF_WINDOWS: forms.entities(windows, multiple=True, optional=True),
        "window_delay_minutes": forms.number(0, 60, "min"),
        "advanced": FormSection(advanced, collapsed=True),
    }
