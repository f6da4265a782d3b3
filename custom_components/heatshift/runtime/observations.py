"""What is seen in a zone, in words, for the repairs whose cause is unknown."""

from homeassistant.core import HomeAssistant

from ..adapters.heater_entity import HeaterEntity
from ..adapters.units import from_celsius, hub_unit
from ..core.control import Decision, HeaterReading, Problem
from .equipment import Equipment
from .wording import Wording


def observations(
    hass: HomeAssistant, wording: Wording, decision: Decision, equipment: Equipment
) -> dict[Problem, dict[str, str]]:
    """Return the placeholders of the repairs about the room, for those that the zone has."""
    band = decision.period.band
    bounds_c = {
        Problem.TOO_COLD: band.lower_c if decision.unmet_c is None else decision.unmet_c,
        Problem.NOT_WARMING: band.lower_c,
        Problem.TOO_WARM: band.upper_c,
    }
    return {
        problem: {
            "temperature": _degrees(hass, decision.temperature_c),
            "bound": _degrees(hass, bound_c),
            "seen": "\n".join(
                _heater_line(hass, wording, heater, equipment.seen[name])
                for name, heater in equipment.heaters.items()
            ),
        }
        for problem, bound_c in bounds_c.items()
        if problem in decision.problems
    }


def _heater_line(
    hass: HomeAssistant, wording: Wording, heater: HeaterEntity, reading: HeaterReading | None
) -> str:
    """Return a list item such as "climate.hall: set to 16 °C, not heating, 0.01 kW"."""
    if reading is None:
        return f"- {heater.entity_id}: {wording.text('seen_unavailable')}"
    facts = []
    is_heating = reading.is_on if reading.is_heating is None else reading.is_heating
    if heater.shown_setpoint_c is not None:
        setpoint = _degrees(hass, heater.shown_setpoint_c)
        facts.append(wording.text("seen_set_to", temperature=setpoint))
        if reading.is_on:  # A thermostat that is on may well be resting.
            is_heating = reading.is_heating
    states = {True: "seen_heating", False: "seen_not_heating", None: "seen_unknown"}
    facts.append(wording.text(states[is_heating]))
    if reading.power_kw is not None:
        facts.append(f"{reading.power_kw:.2f} kW")
    return f"- {heater.entity_id}: {', '.join(facts)}"


def _degrees(hass: HomeAssistant, celsius: float | None) -> str:
    unit = hub_unit(hass)
    return "?" if celsius is None else f"{round(from_celsius(celsius, unit), 1):g} {unit}"
