"""Trying a heater against a load that fills the fuse, and may give way as a car charger does."""

from math import inf

from .home_state import HomeState
from .other_load import OtherLoad
from .shares import Rank, Share

# A charger answers within seconds, and a fuse bears a heater's excess for far longer than this.
_TRIAL_SECONDS = 60
# A load that balances itself leaves less spare than its own smallest step, and goes on doing so.
_FULL_WITHIN_KW = 0.75
_FULL_SECONDS = 600
_AFTER_A_FAILURE_SECONDS = 1800


class Trials:
    """One heater at a time may pass the limit for a minute."""

    def __init__(self, state: HomeState, other: OtherLoad) -> None:
        self.are_allowed = True
        self._state = state
        self._other = other
        self._share: Share | None = None
        self._began_at = self._failed_at = -inf
        self._full_since = inf

    def is_under_way(self, now: float) -> bool:
        """Say whether the meter may be over the limit for a trial's sake."""
        return self._share is not None and 0 <= now - self._began_at <= 2 * _TRIAL_SECONDS

    def verdict(self, share: Share, now: float, limit_kw: float) -> bool | None:
        """Say whether the heater on trial may go on; None for any other."""
        if share is not self._share:
            return None
        if share.claim.rank > Rank.HEAT or not self.is_under_way(now):
            self._share = None
            return None
        if now - self._began_at < _TRIAL_SECONDS:
            return True
        metered = self._other.metered(now)
        is_new = metered is not None and metered.at > self._began_at
        gave_way = metered is not None and is_new and metered.kw <= limit_kw
        self._share = None
        self._state.gave_way_at = now if gave_way else None
        self._failed_at = -inf if gave_way else now
        return gave_way

    def begins(self, share: Share, now: float, limit_kw: float, heaters_kw: float) -> bool:
        """Say whether a heater that does not fit is tried now, beside others that take some kW."""
        metered, claim = self._other.metered(now), share.claim
        if metered is None or not 0 <= limit_kw - metered.kw <= _FULL_WITHIN_KW:
            self._full_since = inf
            return False
        self._full_since = min(self._full_since, now)
        could_fit = heaters_kw + claim.kw + _FULL_WITHIN_KW / 2 <= limit_kw
        is_free = not self.is_under_way(now) and now - self._failed_at >= _AFTER_A_FAILURE_SECONDS
        if not (self.are_allowed and could_fit and is_free) or claim.is_locked:
            return False
        has_waited = now - max(self._full_since, share.waiting_since) >= _FULL_SECONDS
        if claim.rank <= Rank.HEAT and (
            self._other.gives_way(now) or (claim.is_cold and has_waited)
        ):
            self._share = share
            self._began_at = now
        return self._share is share
