"""How near groups of homes come to their limits, counted alike for a day and for a season."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from heatshift.arrays import FloatArray
from heatshift.cost import ROUNDING_KW


@dataclass(frozen=True, eq=False)
class Loading:
    """Load and limit by group and slot. An infinite limit is none."""

    load_kw: FloatArray
    limit_kw: FloatArray

    @cached_property
    def excess_kw(self) -> FloatArray:
        """How far each group is over its limit in each slot, or 0."""
        excess_kw = self.load_kw - self.limit_kw
        return np.where(excess_kw > ROUNDING_KW, excess_kw, 0.0)

    @cached_property
    def shares(self) -> FloatArray:
        """Load as a share of the limit; 0 where there is no limit, or a limit of nothing."""
        return self.load_kw / np.where(self.limit_kw > 0, self.limit_kw, np.inf)

    def figures(self) -> dict[str, Any]:
        """Return whether the limit held, and if not, how far and how often it was passed."""
        is_over = self.excess_kw > 0
        return {
            "limit_met": not is_over.any(),
            "limit_excess_kw": float(self.excess_kw.max()),
            "peak_loading": float(self.shares.max()),
            "slots_over": int(is_over.sum()),
            "share_over": int(is_over.sum()) / max(int(np.isfinite(self.limit_kw).sum()), 1),
        }


def limit_figures(loadings: Mapping[str, Loading]) -> dict[str, Any]:
    """Return the keys of `summary.json` for each kind of limit, such as `feeder_limit_met`."""
    return {
        f"{kind}_{name}": value
        for kind, loading in loadings.items()
        for name, value in loading.figures().items()
    }


def limit_rows(kinds: Mapping[str, Loading]) -> Iterator[tuple[str, str]]:
    """Yield a results table's labels, each with a template over those keys."""
    for kind in kinds:
        yield f"{kind.capitalize()} peak, of limit", f"{{{kind}_peak_loading:.0%}}"
        yield f"{kind.capitalize()}-slots over limit", f"{{{kind}_share_over:.2%}}"


def breaches(name: str, loadings: Mapping[str, Loading]) -> Iterator[str]:
    """Yield a sentence for each kind of limit that a strategy or case did not keep."""
    for kind, loading in loadings.items():
        found, groups = loading.figures(), len(loading.load_kw)
        if not found["limit_met"]:
            over = int(loading.excess_kw.any(axis=1).sum())
            where = f" on {over:,} of {groups:,} feeders" if kind == "feeder" else ""
            yield (
                f"{name} did not meet the {kind} limit{where}: {found['slots_over']:,} "
                f"{kind}-slots were over it, by up to {found['limit_excess_kw']:,.1f} kW. "
                "Comfort comes before a limit."
            )
