"""Repairs. Each stands for as long as its cause does, and then clears by itself."""

from collections.abc import Mapping
from datetime import timedelta
from enum import StrEnum

from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers import issue_registry as ir

from ..adapters.undrivable import Undrivable
from ..const import DOMAIN
from ..core.control import Decision, Problem, TankDecision, TankProblem
from .equipment import Equipment
from .tank_equipment import TankEquipment

Wanted = dict[str, dict[str, str]]
"""Repairs, as translation keys with their placeholders."""

OWNER_ID = "owner_id"
# Restarts and updates of other integrations take less than this.
PATIENCE = timedelta(minutes=30)


class HubProblem(StrEnum):
    """A fault that the hub sees and the controller does not."""

    NO_SET_POINT = Undrivable.NO_SET_POINT.value
    WATER_TEMPERATURE = Undrivable.WATER_TEMPERATURE.value
    STEP_FAILED = "step_failed"
    TANK_STEP_FAILED = "tank_step_failed"
    SCHEDULE_UNREADABLE = "schedule_unreadable"
    SHARED_SPACE = "shared_space"
    STORAGE_UNREADABLE = "storage_unreadable"
    LIMIT_UNREADABLE = "limit_unreadable"
    METER_LOST = "meter_lost"
    SOLAR_LOST = "solar_lost"
    NO_EXPORT_PRICE = "no_export_price"
    CLOCK_SKEW = "clock_skew"
    REFUSED_OVER_POWER = "refused_over_power"
    REFUSED_OUT_OF_RANGE = "refused_out_of_range"
    REFUSED_LEDGER_FULL = "refused_ledger_full"


# Every zone or tank reports these, but they have one cause and so get one repair.
HOME_PROBLEMS = frozenset({Problem.NO_PRICES, Problem.NO_OUTDOOR})
_HEATING_IS_AFFECTED = (
    Problem.SENSOR_LOST,
    Problem.SENSOR_STUCK,
    Problem.HEATER_UNRESPONSIVE,
    Problem.NOT_WARMING,
    Problem.LIMIT_TOO_LOW,
    Problem.FROST_OVER_LIMIT,
    Problem.TOO_COLD,
    Problem.TOO_WARM,
    Problem.UNASKED_HEAT,
    HubProblem.NO_SET_POINT,
    HubProblem.WATER_TEMPERATURE,
    HubProblem.STEP_FAILED,
    HubProblem.TANK_STEP_FAILED,
    TankProblem.NOT_HEATING,
    TankProblem.SWITCH_UNRESPONSIVE,
    TankProblem.SWITCH_STUCK,
    TankProblem.NEVER_FULL,
    TankProblem.LIMIT_TOO_LOW,
)
# These say what was seen when they were raised, or the registry would be rewritten each minute.
_WORDED_ONCE = (Problem.TOO_COLD, Problem.TOO_WARM, Problem.NOT_WARMING)
# These may be mistaken, so the household's choice to ignore one outlasts a restart.
_SUGGESTIONS = (Problem.LOOKS_LIKE_HEAT_PUMP, HubProblem.SHARED_SPACE)


def zone_issues(
    zone: str,
    decision: Decision,
    equipment: Equipment,
    observed: Mapping[Problem, dict[str, str]],
    schedule_error: str | None,
    pump_zone: str | None,
) -> Wanted:
    """Return a zone's repairs, each naming the entities that it is about."""
    undrivable = equipment.undrivable
    faulty = decision.faulty_heaters.difference(undrivable)
    names = {
        "zone": zone,
        "heater": ", ".join(equipment.heater_ids(equipment.heaters)),
        "faulty": ", ".join(equipment.heater_ids(faulty or equipment.heaters)),
        "sensors": ", ".join(equipment.sensors.values()),
        "floor": equipment.floor or "",
        "windows": ", ".join(equipment.windows),
        "presence": ", ".join(equipment.people),
    }
    wanted = {
        problem.value: names | observed.get(problem, {})
        for problem in decision.problems - HOME_PROBLEMS
    }
    for reason in set(undrivable.values()):
        at_fault = equipment.heater_ids(name for name in undrivable if undrivable[name] is reason)
        wanted[reason.value] = {"zone": zone, "faulty": ", ".join(at_fault)}
    if undrivable and not faulty:
        # The controller takes such a heater for unreachable, which it is not.
        wanted.pop(Problem.HEATER_UNRESPONSIVE, None)
    if schedule_error:
        wanted[HubProblem.SCHEDULE_UNREADABLE] = {"zone": zone, "cause": schedule_error}
    if pump_zone:
        wanted[HubProblem.SHARED_SPACE] = {"zone": zone, "pump_zone": pump_zone}
    return wanted


def tank_issues(tank: str, decision: TankDecision, equipment: TankEquipment) -> Wanted:
    """Return a tank's repairs, each naming the entities that it is about."""
    names = {
        "tank": tank,
        "heater": equipment.heater.entity_id,
        "readings": ", ".join(filter(None, (*equipment.meters, equipment.sensor))),
    }
    return {problem.value: names for problem in decision.problems - HOME_PROBLEMS}


class Issues:
    """The repairs of one home, zone or tank."""

    def __init__(self, hass: HomeAssistant, owner_id: str) -> None:
        self._hass = hass
        self._owner_id = owner_id
        self._shown: Mapping[str, dict[str, str]] = {}

    @callback
    def async_show(self, wanted: Wanted) -> None:
        """Show exactly these."""
        wanted = wanted | {
            key: self._shown[key] for key in _WORDED_ONCE if key in wanted and key in self._shown
        }
        for key in self._shown.keys() - wanted.keys():
            ir.async_delete_issue(self._hass, DOMAIN, self._id(key))
        for key, placeholders in wanted.items():
            if placeholders != self._shown.get(key):
                is_grave = key in _HEATING_IS_AFFECTED
                ir.async_create_issue(
                    self._hass,
                    DOMAIN,
                    self._id(key),
                    data={OWNER_ID: self._owner_id},
                    is_fixable=key == HubProblem.SHARED_SPACE,
                    severity=ir.IssueSeverity.ERROR if is_grave else ir.IssueSeverity.WARNING,
                    translation_key=str(key),
                    translation_placeholders=placeholders,
                )
        self._shown = wanted

    @callback
    def async_add(self, wanted: Wanted) -> None:
        """Show these too, until the next `async_show`."""
        self.async_show({**self._shown, **wanted})

    @callback
    def async_withdraw(self) -> None:
        """Take all down on stopping, but for a suggestion that the household chose to ignore."""
        ignored = filter(self._is_ignored, self._shown.keys() & _SUGGESTIONS)
        self.async_show({key: self._shown[key] for key in ignored})

    def _is_ignored(self, key: str) -> bool:
        issue = ir.async_get(self._hass).async_get_issue(DOMAIN, self._id(key))
        return issue is not None and issue.dismissed_version is not None

    def _id(self, key: str) -> str:
        return f"{key}_{self._owner_id}"
