import sys
import threading
from contextlib import ExitStack
from types import SimpleNamespace

import pytest

from heatshift.prices import CostCurve
from heatshift.protocol.broker import Broker
from heatshift_aggregator import cli
from heatshift_aggregator.access.folder import Folder
from heatshift_aggregator.access.registry import Registry
from heatshift_aggregator.access.roster import Roster
from heatshift_aggregator.access.setup import initialise
from heatshift_aggregator.service import Rules, Service, Settings
from heatshift_aggregator.web.app import create_app
from heatshift_aggregator.web.routing import Backend
from heatshift_aggregator.web.server import WebServer, listen, url_of
from tests.brokers import mosquitto_in, wait_until
from tests.needs import free_port
from tests.operations.helpers import Outcome, http_client

TOKEN = "a-token-for-the-tests"
METRICS_TOKEN = "a-token-for-prometheus"


@pytest.fixture(autouse=True)
def no_real_aggregator(monkeypatch):
    monkeypatch.delenv("HEATSHIFT_DIR", raising=False)


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Run the command in an empty folder. With `fails`, return its one line of explanation."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments, fails=False):
        monkeypatch.setattr(sys, "argv", ["heatshift-aggregator", *map(str, arguments)])
        with pytest.raises(SystemExit) as ending:
            cli.main()
        outcome, message = Outcome(*capsys.readouterr()), ending.value.code
        if not fails:
            assert not message, outcome.err
            return outcome
        assert isinstance(message, str) and "\n" not in message and not outcome.out
        return message

    return run


@pytest.fixture
def folder(tmp_path):
    made = Folder(tmp_path / "my aggregator")
    initialise(made, port=free_port())
    return made


@pytest.fixture
def start_web(tmp_path):
    """Serve the API over a real service and Mosquitto. Runs open only when a test asks."""
    with ExitStack() as stack:

        def start(folder=None, **settings):
            mosquitto = stack.enter_context(mosquitto_in(tmp_path))
            broker = Broker.from_url(mosquitto.url)
            registry = folder and stack.enter_context(Registry(folder.registry))
            roster = folder and Roster(registry)
            usual = {"curve": CostCurve(100, 12), "rules": Rules(gather_quiet_s=0.05)}
            settings = usual | {"automatic_runs": False} | settings
            service = Service(Settings(tmp_path / "data", broker=broker, **settings), roster)
            stack.enter_context(service)
            wait_until(lambda: service.status().broker_error is None)

            listener, stop = stack.enter_context(listen("127.0.0.1", 0)), threading.Event()
            app, url = (
                create_app(Backend(service, registry, roster), TOKEN, METRICS_TOKEN),
                url_of(listener),
            )
            server = WebServer(app, lambda: not stop.is_set())
            thread = threading.Thread(target=server.run, args=([listener],))
            thread.start()
            stack.callback(thread.join)
            stack.callback(stop.set)
            return SimpleNamespace(
                url=url,
                token=TOKEN,
                metrics_token=METRICS_TOKEN,
                http=stack.enter_context(http_client(url, TOKEN)),
                service=service,
                broker=broker,
                mosquitto=mosquitto,
                stop=stop.set,
            )

        yield start
