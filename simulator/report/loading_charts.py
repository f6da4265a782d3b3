"""The figures that show load against limits, for a day and for a season."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ..loading import Loading
from .page import Html, axis, figure, line, side_by_side, steps

_MOST_POINTS = 201
_LIMIT = {"type": "line", "xref": "paper", "x0": 0, "x1": 1, "y0": 1, "y1": 1}
_LIMIT |= {"line": {"color": "black", "dash": "dot", "width": 1.5}}


def loading_charts(
    cases: Mapping[str, tuple[str, Mapping[str, Loading]]], edges: Any, time_axis: Mapping[str, Any]
) -> Iterator[Html]:
    """Yield figures for each kind of limit, given each case's colour and loadings by its name."""
    kinds = next(iter(cases.values()))[1]
    if "feeder" in kinds:
        feeders = [(name, colour, each["feeder"].shares) for name, (colour, each) in cases.items()]
        style: dict[str, Any] = {"shapes": [_LIMIT], "showlegend": True}
        by_slot = (steps(name, edges, each.max(axis=0), colour) for name, colour, each in feeders)
        ranks = np.linspace(0, 1, _MOST_POINTS)
        by_rank = (
            line(name, ranks, np.quantile(each, 1 - ranks), colour)
            for name, colour, each in feeders
        )
        yield side_by_side(
            figure(by_slot, xaxis=time_axis, yaxis=_share_axis("The fullest feeder"), **style),
            figure(
                by_rank,
                xaxis=axis("Share of feeder-slots with at least this load", tickformat=".0%"),
                yaxis=_share_axis("Load"),
                **style,
            ),
        )
    if "fleet" in kinds:
        loads = [
            steps(name, edges, each["fleet"].load_kw[0], colour)
            for name, (colour, each) in cases.items()
        ]
        limit = steps("limit", edges, kinds["fleet"].limit_kw[0], "black", dash="dot", width=1.5)
        yield figure(
            [*loads, limit], xaxis=time_axis, yaxis=axis("All the heating, kW", rangemode="tozero")
        )


def _share_axis(what: str) -> dict[str, Any]:
    return axis(f"{what}, of its limit", tickformat=".0%", rangemode="tozero")
