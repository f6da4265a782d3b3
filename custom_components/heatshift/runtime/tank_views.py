"""A tank as plain data, for sensors, action responses and the card. Unknown is always None."""

from typing import Any

from homeassistant.util import dt as dt_util

from .issues import HOME_PROBLEMS
from .running_tank import RunningTank
from .views import epoch_text, local_text, overview, priced_slot, rounded, slots_ahead
from .wording import Wording

# The estimate is no finer than this, and each change would add a row to the recorder.
_LITRES_STEP = 5


def percent(share: float | None) -> int | None:
    """Return a share of a full tank as a whole percentage."""
    return None if share is None else round(100 * float(share))


def litres_left(tank: RunningTank) -> int | None:
    """Return roughly how much water at 40 C the tank can still give."""
    litres = tank.data.left_litres
    return None if litres is None else _LITRES_STEP * round(litres / _LITRES_STEP)


def plan(tank: RunningTank, wording: Wording) -> dict[str, Any]:
    """Return the tank now, slot by slot and over the last week."""
    now = dt_util.utcnow()
    controller = tank.controller
    planned = controller.plan
    planned_until = planned.end_slot if planned else 0
    return {
        **overview(tank, now),
        "reason": wording.tank_reason(tank.data),
        "problems": sorted(problem.value for problem in tank.data.problems - HOME_PROBLEMS),
        "mode": controller.wishes.mode.value,
        "wants_heat": tank.data.is_on,
        "heats_now": controller.wishes.heats_now,
        "full_by": epoch_text(controller.wishes.full_by),
        "left_percent": percent(tank.data.left_share),
        "left_litres": litres_left(tank),
        "last_full": local_text(tank.data.last_full),
        "daily_kwh": rounded(controller.daily_kwh, 1) if controller.is_learned else None,
        "slots": [_row(tank, slot) for slot in slots_ahead(now, planned_until)],
    }


def _row(tank: RunningTank, slot: int) -> dict[str, Any]:
    shown = priced_slot(tank, slot) | dict.fromkeys(("heating", "load_kw", "left_percent"))
    planned = tank.controller.plan
    if planned is None or not planned.covers(slot):
        return shown
    row = slot - planned.first_slot
    return shown | {
        "heating": bool(planned.on[row]),
        "load_kw": rounded(planned.load_kw[row], 3),
        "left_percent": percent(planned.left_share[row]),
    }
