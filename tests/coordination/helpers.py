"""A simple planner, and ways to drive the coordinator by hand."""

import numpy as np

from heatshift.prices import CostCurve, exact_kw
from heatshift.protocol.messages import Declaration, Proposal, Turn, Zone
from heatshift.protocol.plan import Plan
from heatshift_aggregator.coordination.coordinator import Coordinator
from heatshift_aggregator.coordination.turn_rules import Rules

SLOT = 2_000_000
NOW = SLOT * 900 + 100.0
CURVE = CostCurve(a=1000, b=12)


def move_one_slot(zone, first_slot, current, signal):
    """Move the dearest slot of heat to the cheapest free one, if that saves."""
    prices = signal.heating_prices(current, 3.0)
    dearest = np.where(current, prices, -np.inf).argmax()
    cheapest = np.where(current, np.inf, prices).argmin()
    if not current[dearest] or current[cheapest] or prices[cheapest] >= prices[dearest] - 1e-12:
        return None
    better = current.copy()
    better[[dearest, cheapest]] = False, True
    return better


def plan_of(*zones, first_slot=SLOT + 1):
    schedules = tuple(np.array([digit == "1" for digit in zone]) for zone in zones)
    return Plan(first_slot, (3.0,) * len(zones), schedules)


def declaration(on="1000", revision=1, first_slot=SLOT + 1, power_kw=3.0):
    zones = (Zone(power_kw=power_kw, on=on),) if on else ()
    return Declaration(revision=revision, first_slot=first_slot, zones=zones)


def proposal(turn, on, first_slot=SLOT + 1, **changes):
    fields = {"run": turn.run, "turn": turn.turn, "base": turn.held, "revision": turn.held + 1}
    zones = (Zone(power_kw=3.0, on=on),)
    return Proposal(first_slot=first_slot, zones=zones, **fields | changes)


def running(homes="ab", net_kw=(0, 0, 0, 0), **rules):
    """Return a coordinator whose homes all heat in the run's first slot."""
    coordinator = Coordinator(CURVE, Rules(**{"gather_quiet_s": 0} | rules))
    coordinator.open_run(NOW, SLOT + 1, np.array(net_kw, float))
    for home in homes:
        coordinator.receive(home, declaration(), NOW)
    coordinator.drain()
    return coordinator


def demand_kw(coordinator):
    return coordinator.pricing.cost(coordinator.run).demand_kw


def turns(coordinator, now=NOW):
    coordinator.tick(now)
    return {home: sent for home, sent in coordinator.drain().messages if isinstance(sent, Turn)}


def reply(coordinator, home, message, now=NOW):
    coordinator.receive(home, message, now)
    ((_, verdict),) = coordinator.drain().messages
    return verdict


def summed_kw(entries, first_slot, slots):
    """Add up (first slot, zones) pairs slot by slot, sharing no code with the ledger."""
    total = np.zeros(slots)
    for start, zones in entries:
        for power_kw, digits in zones:
            for index, digit in enumerate(digits, start - first_slot):
                if digit == "1" and 0 <= index < slots:
                    total[index] += exact_kw(power_kw)
    return total
