"""When a plan no longer fits what is happening."""

from ...learning.home_model import HomeModel
from ...slots import SLOT_SECONDS, SLOTS_PER_HOUR
from .price_book import PriceBook
from .zone_plan import WARM_WITHIN_K, Plan

# A room this far from its plan, and this many of the model's one-hour errors, has left it.
DRIFT_K = 0.3
DRIFT_ERRORS = 1.5
# A heat pump tracks its plan by itself, but only to within a step of its dial, and as an
# average over its own cycles.
PUMP_DRIFT_K = 0.5
PUMP_SETTLING_SECONDS = 2 * 3600
# By then the forecast, the drift and the unused allowance have all moved on.
LONGEST_KEPT_SECONDS = 4 * 3600
LOOKAHEAD_SLOTS = 4 * SLOTS_PER_HOUR
# Less than this is sensor noise, and no reason to plan again even at a bound.
_NOISE_K = 0.15


def is_out_of_date(
    plan: Plan, now: float, air_c: float, prices: PriceBook, model: HomeModel
) -> bool:
    """Say whether a plan is old, has outlived its prices, or has been left behind by the room."""
    slot = int(now // SLOT_SECONDS)
    if not plan.covers(slot) or now - plan.made_at >= LONGEST_KEPT_SECONDS:
        return True
    if plan.follows_prices and slot >= prices.end_slot:
        return True
    drift_k = air_c - plan.expected_c(now)
    is_settling = plan.is_tracked and 0 <= now - plan.made_at < PUMP_SETTLING_SECONDS
    if is_settling or abs(drift_k) < _NOISE_K:
        return False
    # A coarse sensor or a restless room would otherwise set off a new plan in every slot.
    least_k = PUMP_DRIFT_K if plan.is_tracked else DRIFT_K
    if abs(drift_k) >= max(least_k, DRIFT_ERRORS * float(model.error_k(1.0))):
        return True
    if drift_k > 0:
        return False
    ahead = slice(slot - plan.first_slot, slot - plan.first_slot + LOOKAHEAD_SLOTS)
    return bool((plan.air_c[ahead] + drift_k < plan.comfort.lower_c[ahead] - WARM_WITHIN_K).any())
