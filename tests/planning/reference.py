"""The rules written out the slow, plain way. Nothing here calls the code under test."""

from itertools import groupby, product
from math import inf

SLACK = 1e-7


def heat_and_kw(problem, schedule):
    if problem.levels is None:
        return [(bool(on), problem.power_kw * bool(on)) for on in schedule]
    heat, kw = problem.levels.heat, problem.levels.kw
    return [(heat[slot, level], kw[slot, level]) for slot, level in enumerate(schedule)]


def bill(problem, schedule, prices):
    return sum(
        price * kw for price, (_, kw) in zip(prices, heat_and_kw(problem, schedule), strict=True)
    )


def simulate(problem, schedule):
    house, air = problem.dynamics, problem.initial_c
    mass = air if problem.initial_mass_c is None else problem.initial_mass_c
    temperatures = []
    for (heat, _), upsilon in zip(
        heat_and_kw(problem, schedule), problem.upsilon.tolist(), strict=True
    ):
        flow = air - mass
        air = house.psi * air - house.mass_coupling * flow + house.gamma * heat + upsilon
        mass += house.mass_rate * flow
        temperatures.append(air)
    return temperatures, mass


def violations(problem, schedule):
    air, comfort = simulate(problem, schedule)[0], problem.comfort
    slots = zip(air, comfort.lower_c, comfort.upper_c, strict=True)
    return [max(0, lower - value, value - upper) for value, lower, upper in slots]


def no_further_out(problem, schedule, before):
    """Being too cold before is no licence to be too hot now, nor the other way round."""
    now, was, comfort = (
        simulate(problem, schedule)[0],
        simulate(problem, before)[0],
        problem.comfort,
    )
    slots = zip(now, was, comfort.lower_c, comfort.upper_c, strict=True)
    return all(min(low, old) - SLACK <= new <= max(up, old) + SLACK for new, old, low, up in slots)


def weights(comfort):
    slots = zip(comfort.occupied, comfort.lower_c, comfort.upper_c, strict=True)
    return [1 / (upper - lower) if home else 0 for home, lower, upper in slots]


def discomfort(problem, schedule, weight):
    comfort = problem.comfort
    target = comfort.target_c
    target = (comfort.lower_c + comfort.upper_c) / 2 if target is None else target
    slots = zip(weight, simulate(problem, schedule)[0], target, strict=True)
    return sum(share * abs(value - wanted) for share, value, wanted in slots)


def deviation(problem, schedule):
    weight = weights(problem.comfort)
    return discomfort(problem, schedule, weight) / sum(weight) if any(weight) else 0


def keeps_minimum_times(limits, schedule, stopped_at=None):
    """`stopped_at` is the first slot in which a power limit lets the heater draw nothing."""
    before = [limits.is_on] * (100 if limits.held is None else limits.held)
    states = [bool(level) for level in schedule]
    if limits.is_on and stopped_at is not None and all(states[:stopped_at]):
        before = [True] * 100
    if not before and states[0] != limits.is_on:
        return False
    runs = [(on, len(list(run))) for on, run in groupby(before + states)]
    return all(length >= (limits.min_on if on else limits.min_off) for on, length in runs[:-1])


def heater_can_follow(problem, schedule):
    rows = [] if problem.levels is None else problem.levels.kw.tolist()
    stopped_at = next((slot for slot, row in enumerate(rows) if min(row[1:]) == inf), None)
    within_limit = all(kw < inf for _, kw in heat_and_kw(problem, schedule))
    return within_limit and keeps_minimum_times(problem.limits, schedule, stopped_at)


def broken_promise(problem, schedule, baseline):
    """Name the first promise of `optimal` that a schedule breaks, if any."""
    house = problem.dynamics
    (air, mass), (usual_air, usual_mass) = simulate(problem, schedule), simulate(problem, baseline)
    colder = usual_air[-1] - air[-1]
    capacity = house.mass_coupling / house.mass_rate if house.mass_rate else 0
    if not heater_can_follow(problem, schedule):
        return "minimum times or a power limit"
    if max(colder, colder + capacity * (usual_mass - mass)) > house.gamma / 4 + SLACK:
        return "final temperature"
    if not no_further_out(problem, schedule, baseline):
        return "bounds"
    if deviation(problem, schedule) > deviation(problem, baseline) + problem.allowance_k + SLACK:
        return "allowance"
    return None


def admissible_schedules(problem, baseline):
    every = product(
        range(problem.levels.kw.shape[1] if problem.levels else 2), repeat=problem.slots
    )
    return [each for each in every if not broken_promise(problem, each, baseline)]


class Grid:
    """A cost curve and the demand of everyone but one home, in MW."""

    def __init__(self, curve, others_mw, power_kw):
        self.curve, self.others_mw, self.power_mw = curve, list(others_mw), power_kw / 1000
        limit = curve.peak_limit_mw
        self.knee = 0.98 * limit if limit else 0
        self.steepness = (curve.a * limit + abs(curve.b)) / (0.02 * limit) if limit else 0

    def demand(self, schedule):
        pairs = zip(self.others_mw, schedule, strict=True)
        return [others + self.power_mw * bool(on) for others, on in pairs]

    def prices(self, schedule):
        a, b = self.curve.a, self.curve.b
        return [a * d + b + self.steepness * max(0, d - self.knee) for d in self.demand(schedule)]

    def cost(self, schedule):
        a, b = self.curve.a, self.curve.b
        return sum(
            a / 2 * d**2 + b * d + self.steepness / 2 * max(0, d - self.knee) ** 2
            for d in self.demand(schedule)
        )


def _with(schedule, **changes):
    changed = [bool(on) for on in schedule]
    for state, slot in changes.items():
        changed[slot] = state == "on"
    return changed


def _allowed(problem, changed, before):
    return keeps_minimum_times(problem.limits, changed) and no_further_out(problem, changed, before)


def saving_shifts(problem, schedule, grid):
    """Yield the price gap and the result of every feasible shift that keeps the price order."""
    prices = grid.prices(schedule)
    for t1, t2 in product(range(problem.slots), repeat=2):
        if schedule[t1] and not schedule[t2] and prices[t1] > prices[t2] + 1e-9:
            shifted = _with(schedule, off=t1, on=t2)
            after = grid.prices(shifted)
            if after[t1] >= after[t2] - 1e-9 and _allowed(problem, shifted, schedule):
                yield prices[t1] - prices[t2], shifted


def household_step(problem, schedule, grid, weight):
    """Try every shift, then every compensation."""
    shifts = list(saving_shifts(problem, schedule, grid))
    if not shifts:
        return None
    widest = max(gap for gap, _ in shifts)
    shifted = next(each for gap, each in shifts if gap >= widest - 1e-10)
    options, prices = [], grid.prices(shifted)
    for t0 in range(problem.slots if weight else 0):
        added = _with(shifted, on=t0)
        gain = discomfort(problem, shifted, weight) - discomfort(problem, added, weight)
        saves = grid.cost(added) < grid.cost(schedule) - 1e-12
        if gain > 1e-9 and saves and _allowed(problem, added, schedule):
            options.append((prices[t0] <= 0, gain / prices[t0] if prices[t0] > 0 else gain, added))
    if not options:
        return shifted
    free, best, _ = max(options)
    return next(each for f, merit, each in options if f == free and merit >= best * (1 - 1e-9))
