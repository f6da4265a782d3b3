"""Sharing out a home's power among its heaters, step by step."""

from math import inf

from ..record import LONGEST_STEP_SECONDS
from .capacity import Capacity
from .home_state import HomeState
from .other_load import OtherLoad
from .shares import Claim, Rank, Share
from .trials import Trials

# A waiting zone takes a running one's place only if it is this much colder, or they would chatter.
SWAP_K = 0.5
# At the edge of a slot one zone starts as another stops, and the first to step must not panic.
HANDOVER_SECONDS = 90
# A meter may go on showing a heater for this long after it has stopped.
METER_LAG_SECONDS = 30
# Longer than a meal. A frozen room that has found no room in this time never will.
NEVER_FITS_SECONDS = 3600
_ROUNDING_KW = 1e-6


class PowerLimit:
    """Each heater asks at its zone's step, and is answered from what all of them last claimed."""

    def __init__(self, state: HomeState | None = None) -> None:
        self.state = state or HomeState()
        self.limit_kw = inf
        """The main fuse, which holds at every instant."""
        self.capacity: Capacity | None = None
        self.other = OtherLoad(self.state)
        self.trials = Trials(self.state, self.other)
        self.shares: list[Share] = []
        self.thermostats_kw: dict[object, float] = {}
        """What each zone's replayed thermostat drew in the last slot."""

    @property
    def lowest_kw(self) -> float:
        """The lower of the fuse and the capacity limit; infinite with neither."""
        return min(self.limit_kw, self.capacity.kw if self.capacity else inf)

    def arrive(self, drawn_kw: float) -> Share:
        """Take a heater's first step. A restart is no reason to stop one that is running."""
        self.shares.append(Share(is_granted=drawn_kw > 0, drawn_kw=drawn_kw))
        self.other.discount(drawn_kw)
        return self.shares[-1]

    def observe(self, now: float, meter_kw: float | None) -> None:
        """Take the whole home's load, heaters included; None while the meter is unavailable."""
        heaters_kw = sum(
            max(share.drawn_kw, share.drew[1] * (0 <= now - share.drew[0] < METER_LAG_SECONDS))
            for share in self._present(now)
        )
        self.other.observe(now, meter_kw, heaters_kw)
        self.count_energy(now)

    def heaters_kw(self, now: float) -> float:
        """Return what all the heaters draw."""
        return sum(share.drawn_kw for share in self._present(now))

    def count_energy(self, now: float) -> None:
        """Bring the capacity limit's count up to date, after any change of load."""
        if self.capacity is None:
            return
        if metered := self.other.metered(now):
            # The meter has yet to show a heater that has just started.
            import_kw = max(metered.kw, metered.other_kw + self.heaters_kw(now))
        else:
            import_kw = self.other.to_allow_for_kw(now) + self.heaters_kw(now)
        self.capacity.observe(now, max(import_kw, 0.0), self.other.timezone)

    def fraction_that_fits(self, other_kw: float) -> float:
        """Return how much of the heaters' power can run at once, beside some other load."""
        total_kw = sum(share.claim.kw for share in self.shares)
        return min(max((self.lowest_kw - other_kw) / total_kw, 0.0), 1.0) if total_kw else 1.0

    def allows(self, share: Share, now: float, claim: Claim) -> bool:
        """Take a heater's claim, and say whether it may draw power."""
        was_granted = share.is_granted
        share.claim = claim
        share.claimed_at = now
        share.is_granted &= claim.rank is not Rank.NONE
        is_allowed = self.lowest_kw == inf or self._judge(share, now)
        is_resting = claim.is_locked and claim.rank is Rank.HEAT and not was_granted
        share.is_granted = is_allowed and claim.rank is not Rank.NONE and not is_resting
        is_waiting = not is_allowed and claim.rank <= Rank.HEAT
        share.waiting_since = min(share.waiting_since, now) if is_waiting else inf
        if was_granted and not share.is_granted:
            share.ungranted_since = now
        return is_allowed

    def _judge(self, share: Share, now: float) -> bool:
        claim, limit_kw = share.claim, self.limit_kw
        # Frost is worth any bill, but a blown fuse would end all protection.
        if self.capacity is not None and claim.rank is not Rank.FROST:
            limit_kw = min(limit_kw, self.capacity.allowed_kw(now))
        limit_kw += _ROUNDING_KW
        had_broken, share.breaks_limit = share.breaks_limit, False
        if (verdict := self.trials.verdict(share, now, limit_kw)) is not None:
            return verdict
        is_still_over = had_broken and claim.kw + self.other.to_allow_for_kw(now) > limit_kw
        if claim.rank is Rank.NONE or (not is_still_over and self._fits(share, now, limit_kw)):
            return True
        others = [each for each in self._present(now) if each is not share]
        others_kw = sum(each.taken_kw for each in others)
        has_waited = now - share.waiting_since >= NEVER_FITS_SECONDS
        if claim.rank is Rank.FROST and (claim.kw > limit_kw or has_waited or had_broken):
            frozen = [each for each in others if each.claim.rank is Rank.FROST]
            coldest_k = min((each.claim.in_hand_k for each in frozen), default=inf)
            is_its_turn = claim.in_hand_k < coldest_k + (SWAP_K if had_broken else _ROUNDING_KW)
            share.breaks_limit = is_its_turn and (had_broken or not others_kw)
            return share.breaks_limit
        return not share.is_granted and self.trials.begins(share, now, limit_kw, others_kw)

    def _present(self, now: float) -> list[Share]:
        return [each for each in self.shares if abs(now - each.claimed_at) <= LONGEST_STEP_SECONDS]

    def _fits(self, share: Share, now: float, limit_kw: float) -> bool:
        present = self._present(now)
        # A frozen room's heater that can never fit runs alone, so all others make way for it.
        if any(_is_outsize(each, self.limit_kw) for each in present if _comes_before(each, share)):
            return False
        # A heater that draws without leave, because it is slow or deaf, is so much other load.
        deaf_kw = sum(
            each.drawn_kw
            for each in present
            if not each.is_granted and each is not share
            if now - each.ungranted_since >= HANDOVER_SECONDS
        )
        spare_kw = limit_kw - deaf_kw
        granted = [each for each in present if each.is_granted]
        running = granted
        if not self.trials.is_under_way(now):
            running = _those_that_fit(granted, spare_kw - self._pressing_kw(now, limit_kw))
        spare_kw -= self.other.to_allow_for_kw(now)
        for each in sorted(present, key=_neediest_first):
            can_start = each is share or not each.claim.is_locked
            if not each.is_granted and each.claim.rank < Rank.NONE and can_start:
                running = _admitting(each, running, spare_kw, now)
        if share.is_granted or share not in running:
            return share in running
        # Whoever makes way must have stopped before it starts.
        taken_kw = sum(each.taken_kw for each in present if each is not share)
        return taken_kw + share.claim.kw <= spare_kw + deaf_kw

    def _pressing_kw(self, now: float, limit_kw: float) -> float:
        """The other load to shed for. A meter that is under the limit is no reason to shed."""
        if (metered := self.other.metered(now)) is None:
            return self.other.to_allow_for_kw(now)
        return max(metered.other_kw, 0.0) if metered.kw > limit_kw else 0.0


def _is_outsize(share: Share, limit_kw: float) -> bool:
    return share.claim.rank is Rank.FROST and (share.breaks_limit or share.claim.kw > limit_kw)


def _comes_before(frozen: Share, other: Share) -> bool:
    is_colder = frozen.claim.in_hand_k + SWAP_K <= other.claim.in_hand_k
    return frozen is not other and (
        frozen.breaks_limit or other.claim.rank > Rank.FROST or is_colder
    )


def _neediest_first(share: Share) -> tuple[Rank, float]:
    return share.claim.rank, share.claim.in_hand_k


def _those_that_fit(shares: list[Share], room_kw: float) -> list[Share]:
    """Shed the heaters with most warmth in hand until the rest fit."""
    kept: list[Share] = []
    for share in sorted(shares, key=_neediest_first):
        if share.claim.kw <= room_kw:
            kept.append(share)
            room_kw -= share.claim.kw
    return kept


def _admitting(waiting: Share, running: list[Share], room_kw: float, now: float) -> list[Share]:
    """Return who runs once a waiting heater has been let in, if others can make way for it."""
    claim, staying = waiting.claim, sorted(running, key=_neediest_first)
    has_waited = now - waiting.waiting_since >= HANDOVER_SECONDS
    for other in staying[::-1]:
        if sum(each.claim.kw for each in staying) + claim.kw <= room_kw:
            break
        is_warmer = other.claim.in_hand_k >= claim.in_hand_k + SWAP_K and not other.claim.is_locked
        can_swap = claim.rank is other.claim.rank <= Rank.HEAT and is_warmer and has_waited
        if can_swap or other.claim.rank > claim.rank:
            staying.remove(other)
    fits = sum(each.claim.kw for each in staying) + claim.kw <= room_kw
    return [*staying, waiting] if fits else running
