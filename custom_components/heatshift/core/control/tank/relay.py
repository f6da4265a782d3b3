"""A tank's switch, and its share of the home's power."""

from math import inf

from ..decision import Write
from ..devices.readings import HeaterReading
from ..devices.retries import (
    LONGEST_LAG_SECONDS,
    SWITCH_PACE,
    UNWANTED_HEAT_RETRY_SECONDS,
    Lag,
    Retries,
)
from ..limit.shares import Claim, Rank, Share
from ..limit.sharing import PowerLimit

# Beside rooms, a full tank is like one with this much warmth in hand, and one with a quarter left
# is like a room at its bound.
_FULL_IN_HAND_K = 3.0
_LOW_SHARE = 0.25
# A contactor that the limit has opened is not closed again at once.
_REST_SECONDS = 300


class Relay:
    """Keeps the switch as it is wanted, within the home's limit."""

    def __init__(self, limit: PowerLimit, lag: Lag) -> None:
        self.retries = Retries(lag, SWITCH_PACE)
        self._limit = limit
        self._share: Share | None = None
        self._off_since = self._shed_at = inf

    def was_turned_on(self, now: float, seen: HeaterReading | None) -> bool:
        """Say whether somebody has turned on a switch that had been off for a while, as told."""
        is_unasked = self.retries.command != Write(turn_on=True) or self.retries.is_obeyed
        has_stood = now - self._off_since >= LONGEST_LAG_SECONDS
        return bool(seen and seen.is_on) and is_unasked and has_stood

    def others_kw(self, now: float) -> float:
        """Return what the home's other loads draw."""
        own_kw = self._share.drawn_kw if self._share else 0.0
        return max(self._limit.heaters_kw(now) - own_kw, 0.0)

    def has_room(self, now: float, rank: Rank, kw: float, drawn_kw: float, left: float) -> bool:
        """Claim power for a tank with some share of its hot water left, and say if it may run."""
        self._share = self._share or self._limit.arrive(drawn_kw)
        in_hand_k = _FULL_IN_HAND_K * (left - _LOW_SHARE) / (1 - _LOW_SHARE)
        is_resting = 0 <= now - self._shed_at < _REST_SECONDS
        was_granted = self._share.is_granted
        rank = Rank.NONE if is_resting else rank
        claim = Claim(rank, max(kw, drawn_kw), in_hand_k, is_cold=in_hand_k < 0)
        self._limit.allows(self._share, now, claim)
        is_granted = self._share.is_granted
        if was_granted and not is_granted and rank is not Rank.NONE:
            self._shed_at = now
        # A meter has yet to show an element that has only just been switched on.
        self._share.note_draw(now, kw if is_granted and not was_granted else drawn_kw)
        self._limit.count_energy(now)
        return is_granted

    def drive(self, now: float, seen: HeaterReading | None, *, on: bool) -> Write | None:
        """Return the command to send, if it is time for one."""
        retries, command = self.retries, Write(turn_on=on)
        retries.see(now, seen is not None)
        is_left_off = seen is not None and seen.is_on is False and not on
        self._off_since = min(self._off_since, now) if is_left_off else inf
        if seen is None:
            return None
        # The opposite command may still be on its way, whatever the switch shows.
        if seen.is_on == on and (retries.is_obeyed or retries.command == command):
            retries.obeyed(now)
            return None
        return command if retries.attempt(now, command, UNWANTED_HEAT_RETRY_SECONDS) else None
