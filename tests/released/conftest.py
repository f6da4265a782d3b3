"""Each released version and the present one, each run as a user would run it."""

import json
import os
import subprocess
import sys
import tomllib
from dataclasses import dataclass
from pathlib import Path

import pytest

from tests.needs import missing

PROGRAMS = Path(__file__).parent / "programs"
RELEASED_FOLDERS = os.environ.get("HEATSHIFT_RELEASED", "").split(":")


@dataclass(frozen=True)
class Version:
    python: Path
    source: Path
    environment: dict

    @property
    def number(self):
        project = tomllib.loads((self.source / "pyproject.toml").read_text("utf-8"))
        return project["project"]["version"]

    def command(self, name):
        return str(self.python.parent / name)

    def run(self, *command, cwd=None):
        done = subprocess.run(
            list(map(str, command)),
            capture_output=True,
            text=True,
            timeout=300,
            cwd=cwd,
            env=self.environment,
        )
        assert done.returncode == 0, done.stderr
        return done.stdout

    def simulator(self, *arguments):
        return self.run(self.command("heatshift-sim"), *arguments)

    def aggregator(self, *arguments):
        return self.run(self.command("heatshift-aggregator"), *arguments)

    def program(self, name, *arguments):
        """Run a program that uses only released names, and return the JSON that it prints."""
        return json.loads(self.run(self.python, PROGRAMS / name, *arguments))

    def start(self, name, *arguments):
        command = [self.python, PROGRAMS / name, *map(str, arguments)]
        return subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=self.environment)


def installed_in(folder):
    if not folder:
        missing("needs the released versions, which 'scripts/test released' installs")
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    version = Version(Path(folder, "bin/python"), Path(folder, "source"), environment)
    found = version.run(version.python, "-c", "import heatshift; print(heatshift.__file__)")
    assert Path(found.strip()).is_relative_to(folder)
    return version


@pytest.fixture(scope="session", params=RELEASED_FOLDERS, ids=lambda folder: Path(folder).name)
def released(request):
    return installed_in(request.param)


@pytest.fixture(scope="session")
def last_release():
    """For what the first release lacks, such as heat pumps."""
    return installed_in(RELEASED_FOLDERS[-1])


@pytest.fixture(scope="session")
def present():
    return Version(Path(sys.executable), Path(__file__).parents[2], dict(os.environ))
