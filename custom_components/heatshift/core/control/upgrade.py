"""Reading a zone's state as earlier releases laid it out."""

from collections.abc import Mapping
from copy import deepcopy
from typing import Any

from ..errors import InputError
from .devices.dial import LONGEST_ECHO_SECONDS
from .devices.echoes import ROUNDING_K
from .watch import COOLING_SECONDS


def upgraded(stored: Mapping[str, Any]) -> Mapping[str, Any]:
    """Return a zone's stored state with all that its heaters had learned in today's places."""
    first = stored.get("heater") if isinstance(stored, Mapping) else None
    if not isinstance(first, Mapping) or "gate" in first:
        return stored
    state = deepcopy(dict(stored))
    try:
        for heater in (state["heater"], *state["heater"].get("others", {}).values()):
            heater.setdefault("run", first.get("run", {}))
            _upgrade_heater(heater)
    except (AttributeError, TypeError, ValueError):
        raise InputError("stored zone state: what was learned of the heater is damaged") from None
    if state.get("is_not_warming"):
        state["watch"] = {"cooling_seconds": COOLING_SECONDS}
    return state


def _upgrade_heater(heater: dict[str, Any]) -> None:
    dial = heater.setdefault("dial", {})
    heater["gate"] = {"writes": dial.get("writes", [])}
    if awaited := dial.get("awaited"):
        earlier = [(at + LONGEST_ECHO_SECONDS, sent_c, ROUNDING_K) for at, sent_c in awaited]
        dial["setpoint"] = {"asked": awaited[-1][1], "asked_at": awaited[-1][0], "earlier": earlier}
    # "On" was 10, and is now 1.
    mode = dial.setdefault("mode", {})
    mode["asked"] = mode.get("asked") and 1.0
    mode["earlier"] = [(until, on and 1.0, k) for until, on, k in mode.get("earlier", [])]

    offset, pump, signs = (heater.get(name, {}) for name in ("offset", "pump", "signs"))
    if offset.get("measured"):
        trim_k = offset.get("applied", {}).get("mean_k", 0.0)
        heater["trim"] = dict.fromkeys(("estimate_k", "applied_k", "sound_k"), trim_k)
        heater["trim"]["guess_k"] = offset["measured"].get("low_k")
    hours = signs.get("seen_seconds", 0.0) / 3600 - pump.get("single_speed_votes", 0)
    heater["modulation"] = {"hours": hours, "peak_kw": signs.get("peak_kw", 0.0)}
    if pump.get("lead_k", 1.0) < 1:
        heater["ramp"] = {"provoked_at": min(heater["gate"]["writes"], default=None)}
