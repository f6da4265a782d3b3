"""Forms described once, and from that both shown and read back."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import voluptuous as vol
from homeassistant.data_entry_flow import section
from homeassistant.helpers.selector import Selector, selector

from ..adapters.units import from_celsius, kelvin_per_degree


@dataclass(frozen=True)
class Field:
    """An input. What is shown is `stored * scale + offset`, so that storage has one unit."""

    selector: Selector[Any]
    optional: bool = False
    scale: float | None = None
    offset: float = 0.0

    def shown(self, stored: Any) -> Any:
        return stored if self.scale is None else round(stored * self.scale + self.offset, 2)

    def stored(self, shown: Any) -> Any:
        return shown if self.scale is None else round((shown - self.offset) / self.scale, 4)


@dataclass(frozen=True)
class Section:
    """Inputs under a heading. This is layout only: their values are stored beside the others."""

    fields: Mapping[str, Field]
    collapsed: bool = False


Form = Mapping[str, Field | Section]


def schema(form: Form, values: Mapping[str, Any]) -> Any:
    """Return a form's schema, filled in with stored values."""
    inputs: dict[Any, Any] = {}
    for key, item in form.items():
        if isinstance(item, Section):
            inner = schema(item.fields, values)
            inputs[vol.Required(key)] = section(inner, {"collapsed": item.collapsed})
        elif values.get(key) is None:
            inputs[(vol.Optional if item.optional else vol.Required)(key)] = item.selector
        elif item.optional:
            # A default would come back whenever the household cleared the input.
            suggestion = {"suggested_value": item.shown(values[key])}
            inputs[vol.Optional(key, description=suggestion)] = item.selector
        else:
            inputs[vol.Required(key, default=item.shown(values[key]))] = item.selector
    return vol.Schema(inputs)


def answers(form: Form, user_input: Mapping[str, Any]) -> dict[str, Any]:
    """Return what to store for each of a form's inputs: None for those left empty."""
    return dict(_answers(form, user_input))


def _answers(form: Form, user_input: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    for key, item in form.items():
        if isinstance(item, Section):
            yield from _answers(item.fields, user_input[key])
        else:
            yield key, item.stored(user_input[key]) if key in user_input else None


def text(*, multiline: bool = False) -> Field:
    return Field(selector({"text": {"multiline": multiline}}))


def toggle() -> Field:
    return Field(selector({"boolean": {}}))


def clock(*, optional: bool = False) -> Field:
    time = selector({"time": {}})
    # The frontend knows this option, but the selector's own schema does not.
    time.config = {"no_second": True}
    return Field(time, optional)


def choice(translation_key: str, *options: str) -> Field:
    config = {"options": list(map(str, options)), "translation_key": translation_key}
    return Field(selector({"select": config}))


def entities(*filters: Mapping[str, Any], multiple: bool = False, optional: bool = False) -> Field:
    return Field(selector({"entity": {"filter": list(filters), "multiple": multiple}}), optional)


def number(low: float, high: float, unit: str, *, optional: bool = False) -> Field:
    config = {"min": low, "max": high, "step": "any", "mode": "box", "unit_of_measurement": unit}
    return Field(selector({"number": config}), optional)


def temperature(unit: str, *, optional: bool = False) -> Field:
    box = number(from_celsius(0, unit), from_celsius(40, unit), unit).selector
    return Field(box, optional, 1 / kelvin_per_degree(unit), from_celsius(0, unit))


def temperature_difference(unit: str, most_k: float) -> Field:
    scale = 1 / kelvin_per_degree(unit)
    return Field(number(0, round(most_k * scale, 1), unit).selector, scale=scale)
