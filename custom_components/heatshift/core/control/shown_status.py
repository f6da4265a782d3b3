"""What a zone says that it is doing, which must be true of its heaters too."""

from .decision import Status
from .devices.heaters import Heaters
from .devices.scene import Scene
from .need import Need

# These say why the room is held where it is, and nothing of whether the heater is on just now.
_HOLDING = frozenset(
    {
        Status.LEARNING,
        Status.NO_PRICES,
        Status.NO_PLAN,
        Status.STEADY,
        Status.CATCHING_UP,
        Status.BOOST,
        Status.MANUAL,
        Status.AWAY,
        Status.WINDOW_LEFT_OPEN,
    }
)


def shown_status(need: Need, scene: Scene, heaters: Heaters) -> tuple[Status, float | None]:
    """Return the need's status and time, unless something keeps the heaters from meeting it."""
    if scene.settings.plan_only:
        return need.status, need.at
    if heaters.are_out_of_reach(scene.now, or_deaf=not need.is_danger):
        return Status.NO_HEATER, None
    wait = heaters.wait
    is_within = scene.air_c is None or need.lower_c <= scene.air_c <= need.upper_c
    # Minimum times are part of holding a temperature, until they keep the room from it.
    is_routine = need.status in _HOLDING and is_within
    if wait is None or (is_routine and wait[0] is not Status.SAVING_WRITES):
        return need.status, need.at
    return wait
