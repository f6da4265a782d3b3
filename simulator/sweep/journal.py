"""The finished runs of the sweeps in one folder, kept so that an interrupted one resumes."""

import json
import os
from contextlib import suppress
from pathlib import Path

from heatshift.errors import InputError

from .one_run import Row

VERSION = 1


class Journal:
    """A line of JSON for each run. A line that was cut short is passed over, and run again."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self.runs: dict[str, list[Row]] = {}
        for line in path.read_bytes().splitlines() if path.exists() else ():
            with suppress(ValueError, KeyError, TypeError):
                self._take(json.loads(line))

    def add(self, key: str, rows: list[Row]) -> None:
        """Keep a run's rows, on the disk before this returns."""
        # The line break comes first, to part this line from any that a crash left unfinished.
        line = "\n" + json.dumps({"version": VERSION, "run": key, "rows": rows})
        with self._path.open("ab") as file:
            file.write(line.encode())
            file.flush()
            os.fsync(file.fileno())
        self.runs[key] = rows

    def _take(self, entry: Row) -> None:
        if entry["version"] > VERSION:
            raise InputError(f"{self._path} is from a newer Heatshift: upgrade, or change --out")
        self.runs[entry["run"]] = entry["rows"]
