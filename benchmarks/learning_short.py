"""What four to seven days of a real log teach, from each midnight in it."""

import argparse
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from heatshift.formats.log import ThermalLog
from heatshift.formats.logs import read_logs
from heatshift.learning.home_model import HomeModel

from .learning_real import REFERENCE_K, day_ahead_errors_k, rows_between, whole_days

DAYS = (4, 5, 6, 7)
FOLLOWING_DAYS = 3
IMPLAUSIBLE_H = 500
_DAY_S = 86_400


def short_fits(log: ThermalLog, days: int) -> Iterator[tuple[HomeModel, float]]:
    """Yield each model that can be fitted, and its day-ahead error on the days that follow."""
    for first_row, _ in whole_days(log, 0):
        ends = log.time[first_row] + _DAY_S * np.array([days, days + FOLLOWING_DAYS])
        split_row, last_row = np.searchsorted(log.time, ends).tolist()
        part = rows_between(log, first_row, last_row + 1)
        if whole_days(part, split_row - first_row):
            model, error_k, _ = day_ahead_errors_k(part, split_row - first_row)
            if model.is_fitted:
                yield model, error_k


def show(name: str, fits: list[tuple[HomeModel, float]]) -> None:
    trusted = [(model, error_k) for model, error_k in fits if model.verdict.trusted]
    too_slow = sum((model.verdict.time_constant_h or 0) > IMPLAUSIBLE_H for model, _ in trusted)
    chilled = sum(model.gain_k < 0 for model, _ in trusted)
    errors_k = [np.sqrt(np.mean([error_k**2 for _, error_k in each])) for each in (fits, trusted)]
    counts = f"{len(fits)} | {len(trusted)} | {too_slow} | {chilled}"
    print(f"| {name} | {counts} | {errors_k[0]:.3f} | {errors_k[1]:.3f} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=Path("../shared/data"))
    data = parser.parse_args().data
    counts = f"Fits | Trusted | Over {IMPLAUSIBLE_H} h | Negative gain"
    print(f"| Home | {counts} | Error of all, K | Of the trusted, K |")
    print("|---|---|---|---|---|---|---|")
    every_fit = []
    for name in REFERENCE_K:
        log = read_logs(data / "homes" / f"{name}.csv")
        fits = [fit for days in DAYS for fit in short_fits(log, days)]
        show(f"`{name}`", fits)
        every_fit += fits
    show("All", every_fit)


if __name__ == "__main__":
    main()
