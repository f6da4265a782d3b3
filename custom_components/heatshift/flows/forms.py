"""Forms described once, and from that both shown and read back."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import voluptuous as vol
from homeassistant.data_entry_flow import section
from homeassistant.helpers.selector import Selector, selector

from ..adapters.units import from_celsius, kelvin_per_degree, to_celsius

Answers = dict[str, Any]


@dataclass(frozen=True)
class FormField:
    """An input, with the conversions between what is stored and what the household sees."""

    selector: Selector[Any]
    optional: bool = False
    shown: Callable[[Any], Any] = lambda stored: stored
    stored: Callable[[Any], Any] = lambda shown: shown


@dataclass(frozen=True)
class FormSection:
    """Inputs under a heading. This is layout only: their values are stored beside the others."""

    fields: Mapping[str, FormField]
    collapsed: bool = False


Form = Mapping[str, FormField | FormSection]


class MistakeError(Exception):
    """An answer cannot be used. `key` names the translated message, and `field` the input."""

    def __init__(self, field: str, key: str, **placeholders: object) -> None:
        super().__init__(key)
        self.field, self.key = field, key
        self.placeholders = {name: str(value) for name, value in placeholders.items()}


def show(
    form: Form, values: Mapping[str, Any], mistake: MistakeError | None = None
) -> dict[str, Any]:
    """Return the arguments for `async_show_form`: the form filled in, with a mistake marked."""
    if mistake is None:
        return {"data_schema": _schema(form, values)}
    marked = mistake.field if mistake.field in form else "base"
    for key, item in form.items():
        # The frontend shows no error inside a section, so the section is marked and opened.
        if isinstance(item, FormSection) and mistake.field in item.fields:
            marked, form = key, {**form, key: replace(item, collapsed=False)}
    return {
        "data_schema": _schema(form, values),
        "errors": {marked: mistake.key},
        "description_placeholders": mistake.placeholders,
    }


def _schema(form: Form, values: Mapping[str, Any]) -> Any:
    inputs: dict[Any, Any] = {}
    for key, item in form.items():
        if isinstance(item, FormSection):
            inner = section(_schema(item.fields, values), {"collapsed": item.collapsed})
            inputs[vol.Required(key)] = inner
        elif values.get(key) is None:
            inputs[(vol.Optional if item.optional else vol.Required)(key)] = item.selector
        elif item.optional:
            # A default would come back whenever the household cleared the input.
            suggestion = {"suggested_value": item.shown(values[key])}
            inputs[vol.Optional(key, description=suggestion)] = item.selector
        else:
            inputs[vol.Required(key, default=item.shown(values[key]))] = item.selector
    return vol.Schema(inputs)


def answers(form: Form, user_input: Mapping[str, Any]) -> Answers:
    """Return what to store for each of a form's inputs: None for those left empty."""
    return dict(_answers(form, user_input))


def _answers(form: Form, user_input: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    for key, item in form.items():
        if isinstance(item, FormSection):
            yield from _answers(item.fields, user_input[key])
        else:
            yield key, item.stored(user_input[key]) if key in user_input else None


def text(*, multiline: bool = False, optional: bool = False) -> FormField:
    """Ask for free text."""
    return FormField(selector({"text": {"multiline": multiline}}), optional)


def toggle(*, optional: bool = False) -> FormField:
    """Ask yes or no."""
    return FormField(selector({"boolean": {}}), optional)


def clock(*, optional: bool = False) -> FormField:
    """Ask for a time of day, to the minute."""
    time = selector({"time": {}})
    # The frontend knows this option, but the selector's own schema does not.
    time.config = {"no_second": True}
    return FormField(time, optional)


def choice(translation_key: str, *options: str, optional: bool = False) -> FormField:
    """Ask for one of some translated options."""
    config = {"options": list(map(str, options)), "translation_key": translation_key}
    return _select(config, optional)


def choices(translation_key: str, *options: str) -> FormField:
    """Ask for any number of some translated options."""
    config = {"options": list(options), "translation_key": translation_key}
    return _select(config | {"multiple": True}, optional=True)


def labelled_choice(labels: Mapping[str, str], *, optional: bool = False) -> FormField:
    """Ask for one of some keys, whose labels are in the household's language already."""
    options = [{"value": value, "label": label} for value, label in labels.items()]
    return _select({"options": options}, optional)


def _select(config: Answers, optional: bool) -> FormField:
    mode = "dropdown" if optional else "list"  # A radio button cannot be cleared.
    return FormField(selector({"select": config | {"mode": mode}}), optional)


def either(translation_key: str, no: str, yes: str) -> FormField:
    """Ask which of two options holds, and store whether it is the second."""
    buttons = choice(translation_key, no, yes).selector
    return FormField(buttons, False, lambda stored: yes if stored else no, yes.__eq__)


def entities(
    *filters: Mapping[str, Any], multiple: bool = False, optional: bool = False
) -> FormField:
    """Ask for an entity, or several, that match any of some filters."""
    config = {"filter": list(filters), "multiple": multiple}
    return FormField(selector({"entity": config}), optional)


def sensors(*device_classes: str, multiple: bool = False) -> FormField:
    """Offer sensors of some kinds, which may be left out."""
    kinds = {"domain": "sensor", "device_class": list(device_classes)}
    return entities(kinds, multiple=multiple, optional=True)


def file(*, optional: bool = False) -> FormField:
    """Ask for a file from the browser. The readers tell formats by content, so any name will do."""
    return FormField(selector({"file": {"accept": "*"}}), optional)


def number(low: float, high: float, unit: str = "", *, optional: bool = False) -> FormField:
    """Ask for a number within a range."""
    config = {"min": low, "max": high, "step": "any", "mode": "box", "unit_of_measurement": unit}
    return FormField(selector({"number": config}), optional)


def mapping() -> FormField:
    """Offer a box for names and values in YAML."""
    return FormField(selector({"object": {}}), optional=True)


def temperature(
    unit: str, low_c: float = 0, high_c: float = 40, *, optional: bool = False
) -> FormField:
    """Ask for a temperature in the hub's unit, and store it in Celsius."""
    return replace(
        number(from_celsius(low_c, unit), from_celsius(high_c, unit), unit, optional=optional),
        shown=lambda celsius: round(from_celsius(celsius, unit), 2),
        stored=lambda degrees: round(to_celsius(degrees, unit) or 0.0, 4),
    )


def temperature_difference(unit: str, most_k: float) -> FormField:
    """Ask for a difference in the hub's degrees, and store it in kelvin."""
    degree_k = kelvin_per_degree(unit)
    return replace(
        number(0, round(most_k / degree_k, 1), unit),
        shown=lambda kelvin: round(kelvin / degree_k, 2),
        stored=lambda degrees: round(degrees * degree_k, 4),
    )
