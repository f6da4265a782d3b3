"""The controller that Home Assistant and the season simulation both run; see docs/control.md."""

from .account import Account, DayAccount
from .decision import Decision, Problem, Status, Write
from .devices.readings import HeaterReading, Readings, SensorReading
from .home import HomeController, HomeJob
from .limit.capacity import CapacityLimit
from .memory import Progress
from .planning.jobs import FitJob
from .planning.outlook import Outlook
from .planning.zone_plan import Figures, Plan
from .record import Column
from .tank.controller import TankController
from .tank.decision import TankDecision, TankProblem, TankStatus
from .tank.plan import TankPlan
from .tank.settings import TankMode, TankReadings, TankSettings
from .wishes.heater import OtherHeater
from .wishes.settings import Band, Block, DayTimes, PeakHours, Preset, ZoneSettings
from .wishes.timetable import Cause, Period
from .zone import ZoneController

__all__ = [
    "Account",
    "Band",
    "Block",
    "CapacityLimit",
    "Cause",
    "Column",
    "DayAccount",
    "DayTimes",
    "Decision",
    "Figures",
    "FitJob",
    "HeaterReading",
    "HomeController",
    "HomeJob",
    "OtherHeater",
    "Outlook",
    "PeakHours",
    "Period",
    "Plan",
    "Preset",
    "Problem",
    "Progress",
    "Readings",
    "SensorReading",
    "Status",
    "TankController",
    "TankDecision",
    "TankMode",
    "TankPlan",
    "TankProblem",
    "TankReadings",
    "TankSettings",
    "TankStatus",
    "Write",
    "ZoneController",
    "ZoneSettings",
]
