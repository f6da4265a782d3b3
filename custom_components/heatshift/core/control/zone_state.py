"""All of a zone that must outlive a restart. Later releases only add fields, with defaults."""

from dataclasses import dataclass, field
from typing import Literal

from ..learning.home_model import HomeModel
from .account import Account
from .devices.heaters import HeatersState
from .devices.sensing import Thermometer
from .devices.window import Window
from .planning.twin import ThermostatTwin
from .record import PackedRecord
from .wishes.household import HouseholdState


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
    is_not_warming: bool = False
    window: Window = field(default_factory=Window)
    twin: ThermostatTwin = field(default_factory=ThermostatTwin)
    account: Account = field(default_factory=Account)
    equipment: str = ""
    heater_id: str = ""
    forgotten_slot: int = 0
