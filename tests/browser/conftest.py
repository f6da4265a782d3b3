import os
import subprocess
import sys
from datetime import UTC, datetime
from pathlib import Path
from zoneinfo import ZoneInfo

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.brokers import mosquitto_from
from tests.browser.hub import configured_hub
from tests.browser.pages import PATIENCE_MS, signed_in_page
from tests.browser.released_home import ZONE_OF_RELEASE, live_with_release
from tests.integration import room
from tests.needs import chromium, free_port, missing

CARD = {"type": "custom:heatshift-card", "entity": "climate.living_room"}
QUIET_CHROMIUM = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-quic",
    "--disable-sync",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]


@pytest.fixture(scope="session")
def hass_python():
    python = os.environ.get("HEATSHIFT_HASS_PYTHON")
    if not python:
        missing("needs HEATSHIFT_HASS_PYTHON: scripts/make-hass-env prints a value for it")
    links = Path("/proc/net/route")
    if not links.exists() or len(links.read_text().splitlines()) > 1:
        missing("needs a network with no way out: run it through scripts/loopback-only")
    return python


@pytest.fixture(scope="session")
def now():
    """The present, in a time zone where it is early afternoon and so there is a peak ahead."""
    hours_east = (14 - datetime.now(UTC).hour + 11) % 24 - 11
    return datetime.now(ZoneInfo(f"Etc/GMT{-hours_east:+d}")).replace(microsecond=0)


@pytest.fixture(scope="session")
def join_code(hass_python, tmp_path_factory, now):
    """A home enrolled with a real aggregator, behind Mosquitto with TLS and access rules."""
    folder, port = tmp_path_factory.mktemp("aggregator"), free_port()
    command = [sys.executable, "-c", "from heatshift_aggregator.cli import main; main()"]

    def run(*arguments):
        return subprocess.check_output([*command, *arguments], cwd=folder, text=True)

    run("init", ".", "--host", "127.0.0.1", "--port", str(port))
    code = run("enroll", "Test home", "--max-kw", "9").strip()
    hour = now.replace(minute=0, second=0)
    moments = [hour + 6 * half_hours * room.STEP for half_hours in range(-4, 120)]
    rows = [f"{moment.isoformat()},{room.demand_mw(moment):.0f}" for moment in moments]
    (folder / "demand.csv").write_text("\n".join(["time,net_demand_mw", *rows]))
    serve = [*command, "serve", "--net-demand", "demand.csv", "--port", "0"]
    with (
        mosquitto_from(folder / "mosquitto.conf", port),
        subprocess.Popen(serve, cwd=folder) as server,
    ):
        yield code
        server.terminate()


@pytest.fixture(scope="session")
def hub(hass_python, tmp_path_factory, now):
    """A hub that has just been upgraded, if the releases can be had from git."""
    with configured_hub(hass_python, tmp_path_factory.mktemp("hub"), now, CARD) as made:
        made.before_upgrade = {each: live_with_release(made, each, now) for each in ZONE_OF_RELEASE}
        made.start()
        yield made


@pytest.fixture(scope="session")
def browser():
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        chrome = playwright.chromium.launch(executable_path=chromium(), args=QUIET_CHROMIUM)
        yield chrome
        chrome.close()


@pytest.fixture(scope="session")
def page(hub, now, browser):
    return signed_in_page(browser, hub, str(now.tzinfo))


@pytest.fixture(scope="session")
def photograph():
    """Saves pictures in the folder that HEATSHIFT_SCREENSHOTS names, if it is set."""

    def save(subject, name):
        if folder := os.environ.get("HEATSHIFT_SCREENSHOTS"):
            subject.screenshot(path=Path(folder, f"{name}.png"), animations="disabled")

    return save
