"""Sharing out a home's power among its zones, step by step."""

from dataclasses import dataclass
from enum import IntEnum
from math import inf
from typing import NamedTuple

from ..record import LONGEST_STEP_SECONDS
from .other_load import OtherLoad, UsualLoad

# A waiting zone takes a running one's place only if it is this much colder, or they would chatter.
SWAP_K = 0.5
# At the edge of a slot one zone starts as another stops, and the first to step must not panic.
HANDOVER_SECONDS = 90
# A meter may go on showing a heater for this long after it has stopped.
METER_LAG_SECONDS = 30
_ROUNDING_KW = 1e-6


class Rank(IntEnum):
    """How badly a zone wants power."""

    FROST = 0
    HEAT = 1
    STANDBY = 2  # A thermostat that is satisfied, but may start by itself.
    NONE = 3


class Claim(NamedTuple):
    """A zone's call on the home's power. `in_hand_k` is its warmth above the lower bound."""

    rank: Rank
    kw: float
    in_hand_k: float
    is_locked: bool
    """Whether a minimum time keeps it running, or keeps it from starting."""


@dataclass(eq=False)
class Share:
    """One zone's standing."""

    claim: Claim = Claim(Rank.NONE, 0.0, 0.0, False)  # noqa: RUF009
    claimed_at: float = -inf
    is_granted: bool = False
    waiting_since: float = inf
    ungranted_since: float = -inf
    drawn_kw: float = 0.0
    drew: tuple[float, float] = (-inf, 0.0)
    """When its draw last fell, and from what."""
    breaks_limit: bool = False

    def note_draw(self, now: float, kw: float) -> None:
        """Take what the zone's heaters draw, or have just been told to."""
        if kw < self.drawn_kw:
            self.drew = now, self.drawn_kw
        self.drawn_kw = kw


class PowerLimit:
    """Each zone asks at its own step, and is answered from what all of them last claimed."""

    def __init__(self, usual: UsualLoad | None = None) -> None:
        self.limit_kw = inf
        self.other = OtherLoad(usual or UsualLoad())
        self.shares: list[Share] = []

    def join(self) -> Share:
        """Add a zone."""
        self.shares.append(Share())
        return self.shares[-1]

    def arrive(self, share: Share, drawn_kw: float) -> None:
        """Take a zone's first step. A restart is no reason to stop a heater that is running."""
        share.is_granted, share.drawn_kw = drawn_kw > 0, drawn_kw
        self.other.discount(drawn_kw)

    def observe(self, now: float, meter_kw: float | None) -> None:
        """Take the whole home's load, heaters included; None while the meter is unavailable."""
        heaters_kw = sum(
            max(share.drawn_kw, share.drew[1] * (0 <= now - share.drew[0] < METER_LAG_SECONDS))
            for share in self._present(now)
        )
        self.other.observe(now, meter_kw, heaters_kw)

    def fraction_that_fits(self, now: float) -> float:
        """Return how much of the zones' power can run at once."""
        total_kw = sum(share.claim.kw for share in self.shares)
        if self.limit_kw == inf or not total_kw:
            return 1.0
        return min(max((self.limit_kw - self.other.to_allow_for_kw(now)) / total_kw, 0.0), 1.0)

    def allows(self, share: Share, now: float, claim: Claim) -> bool:
        """Take a zone's claim, and say whether it may draw power."""
        was_granted = share.is_granted
        share.claim, share.claimed_at = claim, now
        share.is_granted &= claim.rank is not Rank.NONE
        is_allowed = claim.rank is Rank.NONE or self.limit_kw == inf or self._fits(share, now)
        share.breaks_limit = claim.rank is Rank.FROST and not is_allowed
        is_allowed |= share.breaks_limit
        is_resting = claim.is_locked and claim.rank is Rank.HEAT and not was_granted
        share.is_granted = is_allowed and claim.rank is not Rank.NONE and not is_resting
        is_waiting = not is_allowed and claim.rank is Rank.HEAT
        share.waiting_since = min(share.waiting_since, now) if is_waiting else inf
        if was_granted and not share.is_granted:
            share.ungranted_since = now
        return is_allowed

    def _present(self, now: float) -> list[Share]:
        return [each for each in self.shares if abs(now - each.claimed_at) <= LONGEST_STEP_SECONDS]

    def _fits(self, share: Share, now: float) -> bool:
        present = self._present(now)
        # A heater that draws without leave, because it is slow or deaf, is so much other load.
        deaf_kw = sum(
            each.drawn_kw
            for each in present
            if not each.is_granted and each is not share
            if now - each.ungranted_since >= HANDOVER_SECONDS
        )
        spare_kw = self.limit_kw + _ROUNDING_KW - deaf_kw
        running = _those_that_fit(
            [each for each in present if each.is_granted or each.claim.rank is Rank.FROST],
            spare_kw - self._pressing_kw(now),
        )
        if share.claim.rank is Rank.FROST:
            return share in running
        spare_kw -= self.other.to_allow_for_kw(now)
        for each in sorted(present, key=_neediest_first):
            can_start = each is share or not each.claim.is_locked
            if not each.is_granted and Rank.FROST < each.claim.rank < Rank.NONE and can_start:
                running = _admitting(each, running, spare_kw, now)
        if share.is_granted or share not in running:
            return share in running
        # Whoever makes way must have stopped before it starts.
        others = [each for each in present if each is not share]
        taken_kw = sum(max(each.drawn_kw, each.claim.kw * each.is_granted) for each in others)
        return taken_kw + share.claim.kw <= spare_kw + deaf_kw

    def _pressing_kw(self, now: float) -> float:
        """The other load to shed for. A meter that is under the limit is no reason to shed."""
        if (metered := self.other.metered(now)) is None:
            return self.other.to_allow_for_kw(now)
        meter_kw, other_kw = metered
        return other_kw if meter_kw > self.limit_kw + _ROUNDING_KW else 0.0


def _neediest_first(share: Share) -> tuple[Rank, float]:
    return share.claim.rank, share.claim.in_hand_k


def _those_that_fit(shares: list[Share], room_kw: float) -> list[Share]:
    """Shed the zones with most warmth in hand until the rest fit."""
    kept: list[Share] = []
    for share in sorted(shares, key=_neediest_first):
        if share.claim.kw <= room_kw:
            kept.append(share)
        # Frost protection runs whether or not it fits.
        if share in kept or share.claim.rank is Rank.FROST:
            room_kw -= share.claim.kw
    return kept


def _admitting(waiting: Share, running: list[Share], room_kw: float, now: float) -> list[Share]:
    """Return who runs once a waiting zone has been let in, if others can make way for it."""
    claim, staying = waiting.claim, sorted(running, key=_neediest_first)
    has_waited = now - waiting.waiting_since >= HANDOVER_SECONDS
    for other in staying[::-1]:
        if sum(each.claim.kw for each in staying) + claim.kw <= room_kw:
            break
        is_warmer = other.claim.in_hand_k >= claim.in_hand_k + SWAP_K and not other.claim.is_locked
        can_swap = claim.rank is other.claim.rank is Rank.HEAT and is_warmer and has_waited
        if can_swap or other.claim.rank > claim.rank:
            staying.remove(other)
    fits = sum(each.claim.kw for each in staying) + claim.kw <= room_kw
    return [*staying, waiting] if fits else running
