"""All of a zone that must outlive a restart. A new field has a default; see also `upgrade`."""

from dataclasses import dataclass, field
from typing import Literal

from ..learning.home_model import HomeModel
from .account import Account
from .devices.heaters import HeatersState
from .devices.readings import Readings
from .devices.sensing import Thermometer
from .devices.window import WindowWatch
from .planning.twin import ThermostatTwin
from .record import PackedRecord
from .watch import Watch
from .wishes.household import HouseholdState
from .wishes.settings import ZoneSettings


@dataclass
class ZoneState:
    """`equipment` and `heater_id` are what the model was learned with."""

    version: Literal[1] = 1
    household: HouseholdState = field(default_factory=HouseholdState)
    heater: HeatersState = field(default_factory=HeatersState)
    thermometer: Thermometer = field(default_factory=Thermometer)
    record: PackedRecord = field(default_factory=PackedRecord)
    model: HomeModel | None = None
    fitted_at: float | None = None
    spoiled_until_slot: int = 0
    watch: Watch = field(default_factory=Watch)
    window: WindowWatch = field(default_factory=WindowWatch)
    twin: ThermostatTwin = field(default_factory=ThermostatTwin)
    account: Account = field(default_factory=Account)
    equipment: str = ""
    heater_id: str = ""
    forgotten_slot: int = 0

    def take_settings(self, settings: ZoneSettings) -> bool:
        """Note the settings that a model depends on, and say whether they have changed."""
        # Beside a heat pump, other heat is counted as the pump's. So they may come and go.
        kept = {
            each.name
            for each in settings.heaters
            if each.is_heat_pump or not settings.has_heat_pump
        }
        others = sorted(
            f"{each.name}={each.heater}" for each in settings.other_heaters if each.name in kept
        )
        parts = settings.heater, f"{settings.full_kw:g}", str(settings.heat_pump), *others
        was, self.equipment = self.equipment, " ".join(parts)
        return was not in ("", self.equipment)

    def take_names(self, readings: Readings | None) -> tuple[bool, bool]:
        """Say whether the first heater has been replaced, and whether every sensor has."""
        if readings is None:
            return False, False
        was, self.heater_id = self.heater_id, readings.heater_id or self.heater_id
        # A host that has just begun to identify its devices has only changed their names.
        if self.heater_id and not was:
            return False, False
        if was != self.heater_id:
            self.heater = HeatersState(others=self.heater.others)
        known = self.thermometer.sensors.keys()
        are_new = bool(known and readings.sensors) and known.isdisjoint(readings.sensors)
        return was != self.heater_id, are_new
