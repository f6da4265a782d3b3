"""Day-ahead error on real homes: learn from the first 70% of rows, and predict the rest."""

import argparse
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from heatshift.formats.log import ThermalLog
from heatshift.formats.logs import read_logs
from heatshift.learning.history import History
from heatshift.learning.home_model import HomeModel
from heatshift.learning.learn import learn
from heatshift.learning.predict import predict_rows

REFERENCE_K = {"austin_down": 0.41, "nl_1": 1.30, "housetemp": 0.94, "nl_2": 0.44}
"""The best errors of an independent fit, with a mass state, by the same method."""
TRAINING_SHARE = 0.7
_DAY_S = 86_400


def rows_between(log: ThermalLog, first_row: int, end_row: int) -> ThermalLog:
    columns = ("time", "indoor_c", "outdoor_c", "heat")
    return replace(log, **{name: getattr(log, name)[first_row:end_row] for name in columns})


def whole_days(log: ThermalLog, first_row: int) -> list[tuple[int, int]]:
    """Return the first and last rows of each later day, from midnight, that has no gap."""
    known = np.isfinite(log.indoor_c + log.outdoor_c + log.heat)
    midnights = first_row + np.flatnonzero(log.time[first_row:] % _DAY_S == 0)
    return [
        (int(start), int(end))
        for start, end in pairwise(midnights)
        if log.time[end] - log.time[start] == _DAY_S and known[start : end + 1].all()
    ]


def day_ahead_errors_k(log: ThermalLog, split: int) -> tuple[HomeModel, float, float]:
    """Return the model of the rows before `split`, its error on the rest, and that of no change."""
    model = learn(History.from_log(rows_between(log, 0, split)))
    errors: list[float] = []
    changes: list[float] = []
    for start, end in whole_days(log, split):
        measured_c = log.indoor_c[start + 1 : end + 1]
        errors.extend(measured_c - predict_rows(model, log, start + 1, end + 1))
        changes.extend(measured_c - log.indoor_c[start])
    error_k, unchanged_k = np.sqrt(np.mean(np.square([errors, changes]), axis=1))
    return model, error_k, unchanged_k


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=Path("../shared/data"))
    data = parser.parse_args().data
    print("| Home | No change, K | Reference, K | Heatshift, K | Ratio | Verdict |")
    print("|---|---|---|---|---|---|")
    for name, reference_k in REFERENCE_K.items():
        log = read_logs(data / "homes" / f"{name}.csv")
        model, error_k, unchanged_k = day_ahead_errors_k(log, int(TRAINING_SHARE * len(log)))
        print(
            f"| {name} | {unchanged_k:.2f} | {reference_k:.2f} | {error_k:.3f} "
            f"| {error_k / reference_k:.3f} | {model.verdict.reason} |"
        )


if __name__ == "__main__":
    main()
