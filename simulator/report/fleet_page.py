"""The report of `run` and `live`."""

from collections.abc import Iterator

import numpy as np

from heatshift.planner import Strategy

from ..study.assessment import change
from ..study.question import Study
from ..study.side_runs import Comparison
from ..study.summary import Findings, percent, trade_off_points
from . import fleet_charts as charts
from .page import Html, page, paragraph, section, side_by_side, table, tiles, warning

_HOMES_SHOWN = 4


def fleet_report(findings: Findings) -> str:
    """Return the whole page."""
    study = findings.study
    source = ", ".join(filter(None, (study.source, study.priced)))
    lead = (
        f"{study.fleet.homes:,} homes from {source}. Everything is measured against the "
        "baseline: a plain thermostat that keeps the same comfort schedule and is warm on time."
    )
    return page("Heatshift fleet report", lead, _sections(findings))


def _sections(findings: Findings) -> Iterator[Html]:
    yield _results(findings)
    yield section("Demand and price", charts.demand(findings), charts.prices(findings))
    if findings.baseline.loadings:
        yield _limits(findings)
    for home, name in findings.study.fleet.learned.items():
        yield _learned_home(findings, home, name)
    if findings.trade_off:
        yield _trade_off(findings.trade_off, findings.study.allowance_k)
    if len(findings.results) > 1:
        yield _bills(findings)
    if any(strategy.takes_turns for strategy in findings.results):
        explanation = paragraph("In a round, every home has one turn.")
        yield section("Cost by round", explanation, charts.cost_by_round(findings))
    yield _some_homes(findings)
    if findings.cases:
        yield _cases(findings.study, findings.cases)


def _results(findings: Findings) -> Html:
    results, baseline = findings.results, findings.baseline
    featured = Strategy.OPTIMAL if Strategy.OPTIMAL in results else list(results)[-1]
    entry, sentence = findings.figures[featured], findings.bound_sentence()
    colder_k = entry["final_c"] - findings.figures[Strategy.BASELINE]["final_c"]
    on_grid = findings.study.fleet.price_per_kwh is None
    cost, peak = ("system cost", "peak demand") if on_grid else ("heating bill", "peak heating")
    headline = [
        (percent(entry["cost_change"]), f"{cost} under {featured}"),
        (percent(entry["peak_change"]), peak),
        (percent(change(entry["energy_mwh"], baseline.energy_mwh)), "heating energy"),
        (f"{entry['extra_deviation_mean_k']:+z.2f} K", "deviation from target"),
        (f"{colder_k:+z.2f} K", "temperature at the end"),
    ]
    return section(
        "Results",
        *([tiles(headline)] if len(results) > 1 else []),
        *map(warning, findings.warnings()),
        table(["", *results], findings.table()),
        paragraph(
            "Deviation is the mean distance from the target temperature while people are at home. "
            "A strategy that ends colder than the baseline has moved some of its cost to tomorrow."
        ),
        *([paragraph(sentence)] if sentence else []),
    )


def _limits(findings: Findings) -> Html:
    text, feeders = "Only strategies that take turns know of the limits.", findings.study.feeders
    if feeders:
        counted = "with its homes' other load" if feeders.other_kw.any() else "for heating alone"
        text += f" Feeders: {len(feeders.limit_kw):,}, each counted {counted}."
    heading = "Feeder loading" if feeders else "Load against the fleet's limit"
    return section(heading, paragraph(text), *charts.limits(findings))


def _learned_home(findings: Findings, home: int, name: str) -> Html:
    fleet = findings.study.fleet
    mass = "a mass state" if fleet.mass_coupling[home] else "no mass state"
    bills = ", ".join(f"{key} {each.bills[home]:.2f}" for key, each in findings.results.items())
    return section(
        f"{name}: a home learned from a real log",
        paragraph(
            f"psi {fleet.psi[home]:.4f}, gamma {fleet.gamma[home]:.2f} K and {mass}. Its comfort "
            f"schedule, weather and {fleet.power_kw[home]:.1f} kW heater are simulated. "
            f"Its bill: {bills}."
        ),
        charts.home(findings, home),
    )


def _trade_off(trade_off: Comparison[float], allowance_k: float) -> Html:
    points = trade_off_points(trade_off)
    saving = {point["allowance_k"]: -(point["cost_change"] or 0.0) for point in points}
    changes = ("cost_change", "peak_change", "energy_change")
    return section(
        "What the allowance buys" + (" (an estimate)" if trade_off.is_estimate else ""),
        paragraph(
            "With no allowance, homes are as comfortable as under a thermostat, and the saving "
            "comes from moving heat. An allowance lets them move more, or use less."
            + _sample_note(trade_off)
        ),
        tiles(
            [
                (f"{saving[0]:z.1%}", "saved by moving heat"),
                (f"{saving[allowance_k] - saving[0]:z.1%}", f"by allowing {allowance_k:g} K"),
                (f"{saving[allowance_k]:z.1%}", "in all"),
            ]
        ),
        side_by_side(
            charts.trade_off(points),
            table(
                ["Allowance, K", "Cost", "Peak", "Energy"],
                ([f"{p['allowance_k']:g}", *(percent(p[key]) for key in changes)] for p in points),
            ),
        ),
    )


def _bills(findings: Findings) -> Html:
    shares = ("saving_worst", "saving_p5", "saving_median", "saving_p95")
    bills = {name: entry["bills"] for name, entry in list(findings.figures.items())[1:]}
    paid = (
        "Each home pays the prices that its strategy leads to, so a saving includes the fall in "
        "prices as well as the home's own moves."
        if findings.study.fleet.price_per_kwh is None
        else "Each home pays the market's prices. The spread and the limits are nobody's bill."
    )
    return section(
        "Households' bills",
        paragraph(f"{paid} Homes left of zero pay more than before."),
        charts.bill_spread(findings),
        table(
            ["Saving", "Worst home", "5th percentile", "Median", "95th percentile", "Pay more"],
            (
                [name, *(percent(each[share]) for share in shares), f"{each['homes_losing']:,}"]
                for name, each in bills.items()
            ),
        ),
    )


def _some_homes(findings: Findings) -> Html:
    homes, rng = findings.study.fleet.homes, np.random.default_rng(findings.study.seed)
    chosen = sorted(rng.choice(homes, min(homes, _HOMES_SHOWN), replace=False).tolist())
    if (is_pump := findings.study.fleet.heat_pump) is not None and not is_pump[chosen].any():
        chosen[-1] = int(rng.choice(np.flatnonzero(is_pump)))
    return section(
        "Homes picked at random",
        paragraph("Indoor temperature within the comfort bounds, and below it, when each heats."),
        side_by_side(*(charts.home(findings, home) for home in chosen)),
    )


def _cases(study: Study, cases: Comparison[str]) -> Html:
    return section(
        "Mean temperature in the paper's Cases A, B and C",
        paragraph(
            "A only shifts heat. B adds heat back, caring equally about every hour. C adds it "
            "where comfort matters most. From Dong, Zhang and Strbac, “Values of Coordinated "
            f"Residential Space Heating in Demand Response Provision”.{_sample_note(cases)}"
        ),
        charts.cases(study, cases),
    )


def _sample_note(comparison: Comparison[str] | Comparison[float]) -> str:
    homes = comparison.fleet.homes
    return f" Estimated offline, on a sample of {homes:,} homes." if comparison.is_estimate else ""
