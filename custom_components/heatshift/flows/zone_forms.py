"""The forms of a zone."""

from homeassistant.const import CONF_NAME

from ..adapters.pilot_wire import SELECT_DOMAINS
from ..const import (
    CONF_HEAT_PUMP,
    CONF_HEATER,
    CONF_METERS,
    CONF_OTHER_HEATERS,
    CONF_PLAN_ONLY,
    CONF_POWER,
    CONF_PRESENCE,
    CONF_SCHEDULE,
    CONF_SENSORS,
    CONF_WINDOWS,
)
from ..core.control import Preset
from ..runtime.zone_config import BOUNDS, DAYS, TARGETS
from . import forms
from .forms import Form, FormSection

_HEATERS = {"domain": ["switch", "input_boolean", "climate", *SELECT_DOMAINS]}

EQUIPMENT: Form = {
    CONF_NAME: forms.text(),
    CONF_HEATER: forms.entities(_HEATERS),
    CONF_OTHER_HEATERS: forms.entities(_HEATERS, multiple=True, optional=True),
    CONF_HEAT_PUMP: forms.either("heater_kind", "resistive", "heat_pump"),
    CONF_POWER: forms.number(0.05, 100, "kW"),
    CONF_SENSORS: forms.sensors("temperature", multiple=True),
    CONF_METERS: forms.sensors("power", "energy", multiple=True),
    CONF_PLAN_ONLY: forms.toggle(),
}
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
        "keep_alive_minutes": forms.number(0.5, 1440, "min", optional=True),
        "override_hours": forms.number(0.25, 168, "h", optional=True),
        "stale_minutes": forms.number(5, 1440, "min"),
        "writes_per_day": forms.number(10, 10_000, "/d"),
    }
    return {
        "allowance_k": forms.temperature_difference(unit, most_k=5),
        CONF_PRESENCE: forms.entities(people, multiple=True, optional=True),
        CONF_WINDOWS: forms.entities(windows, multiple=True, optional=True),
        "window_delay_minutes": forms.number(0, 60, "min"),
        "advanced": FormSection(advanced, collapsed=True),
    }
