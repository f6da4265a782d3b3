"""SimBench's rural low-voltage network in pandapower. This runs in their own environment."""

from typing import Any

import pandapower  # type: ignore[import-not-found]
import simbench  # type: ignore[import-not-found]

NET = simbench.get_simbench_net("1-LV-rural2--0-sw")
PROFILES = simbench.get_absolute_values(NET, profiles_instead_of_study_cases=True)
HOMES = NET.load.index[NET.load.profile.str.startswith("H0")]
SLOTS = 96


def answer(request: dict[str, Any]) -> dict[str, Any]:
    """Describe a day of the year, or given each home's heating, run its power flows."""
    rows = range(request["day"] * SLOTS, (request["day"] + 1) * SLOTS)
    active, reactive, solar = (
        PROFILES[key].loc[rows] for key in (("load", "p_mw"), ("load", "q_mvar"), ("sgen", "p_mw"))
    )
    if "heating_kw" not in request:
        return {
            "homes": len(HOMES),
            "rating_kva": 1000 * float(NET.trafo.sn_mva.sum()),
            "other_kw": (1000 * (active.sum(axis=1) - solar.sum(axis=1))).tolist(),
            "other_kvar": (1000 * reactive.sum(axis=1)).tolist(),
        }
    flows: dict[str, list[float]] = {"transformer": [], "line": [], "lowest": [], "highest": []}
    for row, heating_kw in zip(rows, request["heating_kw"], strict=True):
        NET.load.p_mw, NET.load.q_mvar = active.loc[row], reactive.loc[row]
        NET.sgen.p_mw = solar.loc[row]
        NET.load.loc[HOMES, "p_mw"] += [kw / 1000 for kw in heating_kw]
        pandapower.runpp(NET, numba=False)
        volts = NET.res_bus.vm_pu[NET.load.bus]
        flows["transformer"].append(float(NET.res_trafo.loading_percent.max()))
        flows["line"].append(float(NET.res_line.loading_percent.max()))
        flows["lowest"].append(float(volts.min()))
        flows["highest"].append(float(volts.max()))
    return flows
