"""What some tests need from outside. Users who lack it get a skip; CI gets a failure."""

import os
import shutil
import socket
from pathlib import Path

import pytest

SHARED_DATA = Path(__file__).parents[2] / "shared" / "data"


def missing(reason):
    if os.environ.get("CI"):
        pytest.fail(f"CI must provide this: {reason}")
    pytest.skip(reason)


def shared_file(name):
    path = SHARED_DATA / name
    if not path.exists():
        reason = f"needs the sample data file ../shared/data/{name}"
        # A public runner cannot have the data, which may not be redistributed.
        (pytest.skip if os.environ.get("HEATSHIFT_WITHOUT_SAMPLE_DATA") else missing)(reason)
    return path


def program(*names):
    # Debian puts Mosquitto in sbin, which is not on an ordinary user's path.
    search = os.pathsep.join([os.environ.get("PATH", ""), "/usr/sbin", "/usr/local/sbin"])
    for name in names:
        if found := shutil.which(name, path=search):
            return found
    return missing(f"needs {names[0]} to be installed")


def chromium():
    return program("chromium", "chromium-browser", "google-chrome")


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]
