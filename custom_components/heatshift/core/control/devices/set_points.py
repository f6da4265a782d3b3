"""The set point that meets a need, as if the thermostat sensed the room truly."""

from math import inf
from typing import NamedTuple

from ...slots import SLOT_SECONDS
from ..decision import Status
from ..need import Aim, Need
from ..planning.zone_plan import Plan
from ..wishes.settings import ZoneSettings
from ..wishes.timetable import Cause, Period

LEAD_K = 1.0
"""A thermostat runs flat out, or surely rests, only when set this far from the room."""
SWITCHING_K = 0.35
"""It switches within about this much of its set point, which is also over half of a usual step."""
_LAST_DIGIT_K = 0.15
# A pump takes about half an hour to answer its set point, which must therefore run ahead.
_AHEAD_SLOTS = 2
# A planned rest that is shorter is only low load, and not worth stopping the compressor for.
_WORTH_STOPPING_SLOTS = 4


class Setting(NamedTuple):
    """A set point to write, within bounds, unless the present one is in the range to keep."""

    setpoint_c: float
    lower_c: float
    upper_c: float
    keep_from_c: float = inf
    keep_to_c: float = -inf

    def shifted(self, trim_k: float, highest_c: float) -> "Setting":
        """Return the setting on the thermostat's own scale."""
        setpoint_c, lower_c, upper_c, _, keep_to_c = (min(c + trim_k, highest_c) for c in self)
        return Setting(setpoint_c, lower_c, upper_c, self.keep_from_c + trim_k, keep_to_c)


def plain(need: Need, air_c: float | None, frost_c: float) -> Setting:
    """Return the setting for a heater that is either on or off."""
    room_c, lower_c, upper_c = need.room_c, need.lower_c, need.upper_c
    air_c = room_c if air_c is None else air_c
    if need.aim is Aim.RUN:
        enough_c = min(air_c + LEAD_K / 2, upper_c)
        return Setting(max(room_c, air_c) + LEAD_K, lower_c, upper_c, enough_c, upper_c)
    if need.aim is Aim.SHED:
        # No lower than it need be, in case the hub dies now.
        setpoint_c = max(min(air_c, room_c) - 2 * LEAD_K, frost_c)
        return Setting(setpoint_c, frost_c, upper_c, frost_c, air_c - LEAD_K)
    if need.aim is Aim.KEEP:
        return Setting(room_c, lower_c, upper_c, lower_c, upper_c)
    return Setting(room_c, lower_c, upper_c)


def to_live_with(settings: ZoneSettings, period: Period) -> Setting:
    """Return the waking lower bound, unless the household has chosen something else."""
    awake = settings.awake
    if period.cause in (Cause.OFF, Cause.TRIP, Cause.TARGET):
        return Setting(period.target_c, period.band.lower_c, period.band.upper_c)
    return Setting(awake.lower_c, awake.lower_c, awake.upper_c, awake.lower_c, awake.upper_c)


def tracking(need: Need, plan: Plan, present_c: float, fine_k: float, now: float) -> Setting:
    """Return the setting for a heat pump, which holds the room to the plan's temperatures.

    `fine_k` is the part of the trim that is too small to be applied to every set point.
    """
    lower_c, upper_c = need.lower_c, need.upper_c
    slot = int(now // SLOT_SECONDS)
    index = slot - plan.first_slot
    if not plan.on[index]:
        # One write for the whole rest, low enough that the pump does not start again early.
        slots = (plan.next_switch(slot) or plan.end_slot) - slot
        coolest_c = float(plan.air_c[index : index + slots].min())
        rest_c = max(coolest_c - LEAD_K, lower_c)
        keep_to_c = max(coolest_c - SWITCHING_K, rest_c)
        if slots >= _WORTH_STOPPING_SLOTS or present_c <= keep_to_c:
            return Setting(rest_c, lower_c, upper_c, lower_c, keep_to_c)
    if need.status is Status.TOO_WARM:
        return Setting(upper_c - LEAD_K, lower_c, upper_c, lower_c, upper_c - LEAD_K)
    goal_c = float(plan.air_c[index : index + _AHEAD_SLOTS].max())
    goal_c = min(max(goal_c, lower_c + _LAST_DIGIT_K) + max(fine_k, 0.0), upper_c)
    keep_from_c = max(goal_c - SWITCHING_K, lower_c)
    return Setting(goal_c, lower_c, upper_c, keep_from_c, min(goal_c + SWITCHING_K, upper_c))


def ramped(
    setting: Setting, air_c: float, present_c: float, owed_c: float, lead_k: float, step_k: float
) -> Setting:
    """Return a setting that leads the room by no more than a heat pump takes without backup heat.

    Warmth that is owed comes first: the set point does not follow a cooling room down from it.
    """
    # A room never quite reaches its set point, so a lead of one notch would leave it stuck.
    most_c = air_c + max(lead_k, step_k + _LAST_DIGIT_K)
    most_c = max(most_c, min(present_c, owed_c))
    keep_to_c = most_c + SWITCHING_K
    if min(setting.setpoint_c, setting.upper_c) <= most_c:
        keep_to_c = min(setting.keep_to_c, keep_to_c)
        return setting._replace(upper_c=min(setting.upper_c, most_c), keep_to_c=keep_to_c)
    # The highest notch under the limit, unless the dial is already a little past that.
    return Setting(most_c, most_c - 2 * LEAD_K, most_c, most_c, keep_to_c)
