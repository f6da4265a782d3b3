"""The least that a feeder's homes could pay if heaters could be part on: a linear programme."""

from typing import Any

import highspy
import numpy as np

from heatshift.arrays import Schedule
from heatshift.optimal.promises import against_baseline
from heatshift_sim.fleet import Fleet


def promises_broken(fleet: Fleet, ours: Schedule, baseline: Schedule, allowance_k: float) -> int:
    """Count the homes whose schedule breaks a bound, the allowance or the warmth at the end."""
    problems = (fleet.problem(home, allowance_k) for home in range(fleet.homes))
    return sum(
        not against_baseline(problem, plain).kept_by(problem, schedule)
        for problem, schedule, plain in zip(problems, ours, baseline, strict=True)
    )


def least_bill(fleet: Fleet, feeder: int, baseline: Schedule, allowance_k: float) -> float:
    """Return a lower bound on the feeder's bill, under its limit and each home's promises."""
    assert fleet.feeder_limit_kw is not None and fleet.price_per_kwh is not None
    highs: Any = highspy.Highs()  # type: ignore[no-untyped-call]
    highs.silent()
    highs.setOptionValue("threads", 1)
    homes, slots = np.flatnonzero(fleet.feeder == feeder), fleet.slots
    # A home's columns are its heat, then how far it is above its reference, then how far below.
    columns = np.arange(len(homes) * 3 * slots, dtype=np.int32).reshape(len(homes), 3, slots)

    def require(least: float, most: float, indices: Any, weights: Any) -> None:
        highs.addRow(least, most, len(indices), np.int32(indices), np.float64(weights))

    for home, (heat, above, below) in zip(homes.tolist(), columns, strict=True):
        problem = fleet.problem(home, allowance_k)
        promises, reference_c = (
            against_baseline(problem, baseline[home]),
            problem.comfort.reference_c,
        )
        lower_c = np.append(promises.lower_c[:-1], max(promises.lower_c[-1], promises.final_air_c))
        low_k, high_k = lower_c - reference_c, promises.upper_c - reference_c
        least = np.concatenate((np.zeros(slots), low_k.clip(0), (-high_k).clip(0)))
        highs.addVars(
            3 * slots, least, np.concatenate((np.ones(slots), high_k.clip(0), (-low_k).clip(0)))
        )
        highs.changeColsCost(slots, heat, fleet.price_per_kwh * problem.power_kw * fleet.step_hours)
        psi, gamma = problem.dynamics.psi, problem.dynamics.gamma
        drift = problem.upsilon + psi * np.append(problem.initial_c, reference_c[:-1]) - reference_c
        for slot, known in enumerate(drift.tolist()):
            terms = {above[slot]: 1, below[slot]: -1, heat[slot]: -gamma}
            if slot:
                terms |= {above[slot - 1]: -psi, below[slot - 1]: psi}
            require(known, known, list(terms), list(terms.values()))
        require(0, promises.discomfort, [*above, *below], np.tile(problem.comfort.weight, 2))
    for slot, limit_kw in enumerate(fleet.feeder_limit_kw[feeder].tolist()):
        require(0, limit_kw, columns[:, 0, slot], fleet.power_kw[homes])
    highs.run()
    is_solved = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return float(highs.getInfo().objective_function_value) if is_solved else np.nan
