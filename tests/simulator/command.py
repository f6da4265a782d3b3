"""Calling `heatshift-sim` through its real entry point, without the cost of a new process."""

import sys
from unittest.mock import patch

from heatshift_sim.cli import main


def heatshift_sim(*arguments):
    """Return what the process would exit with: 0, another status, or its one line of error."""
    with patch.object(sys, "argv", ["heatshift-sim", *map(str, arguments)]):
        try:
            main()
        except SystemExit as ending:
            return ending.code
    return 0


def price_file(folder, days=1, peak=0.4, without_day=None):
    """Write hourly prices from 1 February 2026: cheap at night, and dear in the evening."""
    lines = [
        f"2026-02-{day:02}T{hour:02}:00Z,{peak if 16 <= hour < 19 else 0.1 + 0.1 * (hour > 5)}\n"
        for day in range(1, days + 1)
        for hour in range(24)
        if day != without_day
    ]
    (folder / "prices.csv").write_text("time,price\n" + "".join(lines))
    return folder / "prices.csv"
