"""Single homes' bills beside HiGHS's mixed-integer solution under the same constraints."""

import argparse
from collections.abc import Iterator
from time import process_time
from typing import Any, NamedTuple

import highspy
import numpy as np

from heatshift.arrays import FloatArray, Schedule
from heatshift.optimal.promises import against_baseline
from heatshift.planner import Planner
from heatshift.prices import PriceSignal
from heatshift.problem import HeatingProblem
from heatshift_sim.scenarios import Scenario, make_fleet

from .single_homes import baseline_prices, with_mass, with_pump


class Row(NamedTuple):
    """Our two bills over HiGHS's, its gap to its own bound, and the time that each took."""

    search_over: float
    turn_over: float
    gap: float
    our_seconds: float
    its_seconds: float


def solve(
    planner: Planner, prices: FloatArray, first: Schedule, seconds: float
) -> tuple[float, float]:
    """Return HiGHS's bill, given a first schedule, and its gap to its own lower bound."""
    problem, solver = planner.problem, highspy.Highs()  # type: ignore[no-untyped-call]
    highs: Any = solver
    highs.silent()
    highs.setOptionValue("threads", 1)
    house, comfort, limits = problem.dynamics, problem.comfort, problem.limits
    promises = against_baseline(problem, planner.baseline)
    # A binary for each level but off, of which a slot may have one.
    heat, kw = problem.heater.heat[:, 1:].tolist(), problem.heater.kw[:, 1:]
    chosen = [[highs.addBinary() for _ in row] for row in heat]
    on = [sum(row) for row in chosen]
    air, mass = problem.initial_state
    discomfort = 0.0
    for slot, reference in enumerate(comfort.reference_c.tolist()):
        was, air = air, highs.addVariable(promises.lower_c[slot], promises.upper_c[slot])
        highs.addConstr(on[slot] <= 1)
        given = sum(share * each for share, each in zip(heat[slot], chosen[slot], strict=True))
        drive = house.gamma * given + float(problem.upsilon[slot]) + house.psi * was
        if house.has_mass:
            drive += house.mass_coupling * (mass - was)
            before, mass = mass, highs.addVariable(-100, 100)
            highs.addConstr(mass == before + house.mass_rate * (was - before))
        highs.addConstr(air == drive)
        distance = highs.addVariable(0)
        highs.addConstr(distance >= air - reference)
        highs.addConstr(distance >= reference - air)
        discomfort += float(comfort.weight[slot]) * distance
        starts = on[slot] - (on[slot - 1] if slot else int(limits.is_on))
        for later in on[slot + 1 : slot + limits.min_on]:
            highs.addConstr(later >= starts)
        for later in on[slot + 1 : slot + limits.min_off]:
            highs.addConstr(1 - later >= -starts)
    highs.addConstr(discomfort <= promises.discomfort)
    highs.addConstr(air >= promises.final_air_c)
    highs.addConstr(air + house.mass_ratio * mass >= promises.final_heat_c)
    columns = np.arange(kw.size, dtype=np.int32)
    highs.changeColsCost(kw.size, columns, (prices[:, None] * kw).ravel())
    start = first[:, None] == np.arange(1, kw.shape[1] + 1)
    highs.setSolution(kw.size, columns, start.ravel().astype(float))
    # Its own limit is on the clock, so a busy machine would flatter us.
    deadline = process_time() + seconds
    highs.cbMipInterrupt.subscribe(lambda event: event.interrupt(process_time() > deadline))
    highs.run()
    info = highs.getInfo()
    return info.objective_function_value, info.mip_gap


def compare(problem: HeatingProblem, prices: FloatArray, seconds: float) -> Row:
    """Start HiGHS from our answer, so that it cannot do worse: the harder test for us."""
    planner, started = Planner(problem), process_time()
    ours, halfway = planner.cheapest(prices), process_time()
    its_bill, gap = solve(planner, prices, ours, seconds)
    times = halfway - started, process_time() - halfway
    turn = planner.respond(planner.opening, PriceSignal(prices))
    schedules = ours, planner.opening if turn is None else turn
    search_bill, turn_bill = (float(prices @ problem.load_kw(each)) for each in schedules)
    return Row(search_bill / its_bill - 1, turn_bill / its_bill - 1, gap, *times)


def groups(homes: int, seed: int) -> Iterator[tuple[str, list[HeatingProblem], FloatArray]]:
    """Homes of each scenario at their baseline's prices, at allowances of 0.25 and 0 in turn."""
    for scenario in Scenario:
        fleet = make_fleet(scenario, 500, seed)
        problems = [fleet.problem(home, (0.25, 0)[home % 2]) for home in range(homes)]
        prices = baseline_prices(fleet)
        yield f"`{scenario}`", problems, prices
    harder = [with_mass(problem) for problem in problems[: homes // 2]]
    yield "`masonry` with a mass state and minimum times", harder, prices


def main() -> None:
    """Print a row for each group of homes, with on/off heaters and with heat pumps."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--homes", type=int, default=20, help="from each scenario")
    parser.add_argument("--seconds", type=float, default=1.5, help="of processor, for each solve")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    print("| Homes | Levels | Our bill over HiGHS's | Worst | After one turn | Its gap ", end="")
    print("| Our time | Its time |\n" + "|---" * 8 + "|")
    for name, switched, prices in groups(options.homes, options.seed):
        for problems in (switched, list(map(with_pump, switched))):
            rows = np.array([compare(problem, prices, options.seconds) for problem in problems])
            mean, worst = Row(*rows.mean(axis=0)), Row(*rows.max(axis=0))
            print(
                f"| {len(rows)} {name} | {problems[0].heater.kw.shape[1]} "
                f"| {mean.search_over:+z.2%} | {worst.search_over:+z.2%} "
                f"| {mean.turn_over:+.2%} | {mean.gap:.2%} "
                f"| {mean.our_seconds:.2f} s | {mean.its_seconds:.1f} s |",
                flush=True,
            )


if __name__ == "__main__":
    main()
