"""A tank's books: what it costs, against the same tank left on."""

from dataclasses import dataclass

from ...slots import SLOT_HOURS, SLOT_SECONDS
from ..account import Account, SlotUse
from ..limit.solar_share import SolarShare
from ..planning.outlook import Outlook
from .plan import TankPlan
from .settings import TankSettings


@dataclass
class Balance:
    """What keeps the totals true to the energy that really went in."""

    ahead_kwh: float = 0.0
    """How much more a tank that was left on would have drawn so far."""
    overbooked_kwh: float = 0.0
    """With no meter, what was booked between a cut-out and its being seen."""


class TankBooks:
    """A tank that is left on puts heat back as it is used. Its higher loss is not claimed."""

    def __init__(
        self, account: Account, balance: Balance, outlook: Outlook, solar: SolarShare
    ) -> None:
        self._account = account
        self._balance = balance
        self._outlook = outlook
        self._solar = solar
        self._slot: int | None = None
        self._closed_kwh = account.energy_kwh
        self._is_whole = False
        self._forgiven_kw = 0.0

    def draw(self, now: float, elapsed: float, kw: float, others_kw: float) -> None:
        """Take what the tank draws from now on, beside the home's other loads."""
        balance = self._balance
        balance.overbooked_kwh = max(balance.overbooked_kwh - self._forgiven_kw * elapsed / 3600, 0)
        self._forgiven_kw = kw / 4 if balance.overbooked_kwh else 0.0
        kw -= self._forgiven_kw
        share = self._solar.see(now, elapsed, kw, others_kw)
        discount = share and share * self._outlook.solar_discount(int(now // SLOT_SECONDS))
        self._account.draw(now, kw, self._outlook.prices, discount)

    def has_ended_slot(self, now: float) -> bool:
        """Say whether a slot has ended since the last call."""
        last, self._slot = self._slot, int(now // SLOT_SECONDS)
        if last == self._slot - 1:
            return True
        if last != self._slot:
            self._closed_kwh = self._account.energy_kwh
            self._is_whole = False
        return False

    def close_slot(
        self,
        slot: int,
        plan: TankPlan | None,
        use_kwh: float,
        deficit_kwh: float,
        settings: TankSettings,
    ) -> SlotUse | None:
        """Count a slot's saving, given its expected use. Return its energy, if it had a plan."""
        balance, account = self._balance, self._account
        own_kwh = account.energy_kwh - self._closed_kwh
        self._closed_kwh = account.energy_kwh
        if plan is None:
            # It is left on itself, so all that is owed is the heat that plans had put off.
            left_on_kwh = own_kwh - min(own_kwh, balance.ahead_kwh)
        else:
            # Use that was not expected, or did not come, is spread over the use that follows.
            missed_kwh = deficit_kwh + own_kwh - use_kwh - balance.ahead_kwh
            left_on_kwh = max(use_kwh * (1 + 2 * missed_kwh / settings.capacity_kwh), 0.0)
        balance.ahead_kwh += left_on_kwh - own_kwh
        own_kw, left_on_kw = own_kwh / SLOT_HOURS, left_on_kwh / SLOT_HOURS
        own_share, left_on_share = self._solar.close_slot(left_on_kw, settings.power_kw)
        if plan is not None or left_on_kwh != own_kwh:
            solar_kw = own_kw * own_share - left_on_kw * left_on_share
            gain = solar_kw and solar_kw * self._outlook.solar_discount(slot)
            account.settle(slot, left_on_kw - own_kw, self._outlook.prices, gain)
        was_whole, self._is_whole = self._is_whole, True
        if plan is None or not plan.covers(slot) or not was_whole:
            return None
        planned_kwh = float(plan.load_kw[slot - plan.first_slot]) * SLOT_HOURS
        return SlotUse(slot, own_kwh, planned_kwh, left_on_kwh)
