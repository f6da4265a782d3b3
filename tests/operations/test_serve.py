import signal
import socket
import stat

import pytest

from heatshift.errors import HeatshiftError
from heatshift.protocol import topics
from heatshift.protocol.broker import Broker
from heatshift_aggregator.access.brokers.mosquitto import hash_secret
from heatshift_aggregator.web import server
from tests.brokers import mosquitto_in, wait_until
from tests.operations.helpers import Served, at, connected, declaration, eventually, http_client


@pytest.fixture(autouse=True)
def own_signal_handlers(monkeypatch):
    monkeypatch.setattr(signal, "signal", lambda *_: None)


async def test_serve_works_with_no_arguments_and_holds_its_data_folder(command, tmp_path):
    with Served(tmp_path) as served:
        broker = Broker.from_url(served.status()["broker"])
        assert broker.host == "127.0.0.1" and served.url.startswith("http://127.0.0.1:")
        async with connected(broker) as session:
            session.publish(topics.up("anyone"), declaration(6))
            await eventually(lambda: served.status()["homes"]["scheduled"] == 1)
        assert "heatshift-data" in command("serve", fails=True)
    assert served.process.returncode == 0
    assert served.token not in served.log and "Traceback" not in served.log
    assert stat.S_IMODE((tmp_path / "heatshift-data" / "api-token").stat().st_mode) == 0o600


def test_serve_follows_its_config_and_takes_a_password_from_the_environment(tmp_path):
    passwords = tmp_path / "passwords"
    passwords.write_text(f"me:{hash_secret('hunter2')}\n")
    (tmp_path / "site").mkdir()
    (tmp_path / "site" / "demand.csv").write_text("time,net_demand_mw\nsoon,1\n")
    (tmp_path / "site" / "heatshift.toml").write_text(
        "timezone = 'europe/berlin'\n[net_demand]\nfile = 'demand.csv'\n"
        "[cost]\nb = 40\ncurrency = 'eur'\npeak_limit_mw = 9\n[runs]\nhorizon_hours = 24\n"
    )
    with mosquitto_in(tmp_path, f"password_file {passwords}") as broker:
        options = ("--broker", broker.url.replace("//", "//me@"), "--port", 0)
        with Served(tmp_path, *options, env={"HEATSHIFT_BROKER_PASSWORD": "hunter2"}) as served:
            wait_until(lambda: served.status()["outlook"])
            status = served.status()
    assert (status["timezone"], status["currency"]) == ("Europe/Berlin", "EUR")
    assert (status["broker"], status["peak_limit_mw"]) == (broker.url, 9)
    assert len(status["outlook"]["prices"]) in (96, 97)
    assert status["outlook"]["prices"][0] == pytest.approx(0.040)
    assert "site/demand.csv" in status["forecast_problem"]
    assert "hunter2" not in served.log


def test_serve_takes_market_prices_and_limits_from_its_config_and_options(tmp_path):
    lines = "".join(f"{at(4 * hour)};{10 + hour % 2},5\n" for hour in range(40))
    (tmp_path / "prices.csv").write_text(f"time;Ours\n{lines}")
    (tmp_path / "heatshift.toml").write_text(
        "[market]\nfile = 'prices.csv'\ncolumn = 'Ours'\nunit = 'p/kWh'\nspread = 1\n"
        "[limits]\nfleet_mw = 2\nfeeder_kw = {'Mill Lane' = 80}\n"
    )
    with Served(tmp_path, "--port", 0, "--spread", 3, "--fleet-limit", 0.5) as served:
        outlook = wait_until(lambda: served.status()["outlook"])
        status, [feeder] = served.status(), served.http.get("/api/v1/feeders").json()
        reader = (tmp_path / "secrets" / "metrics-token").read_text().strip()
        with http_client(served.url, reader) as prometheus:
            assert "heatshift_fleet_headroom_kilowatts 500" in prometheus.get("/metrics").text
    assert (status["pricing"], status["spread"], status["alerts"]) == ("market", 3, [])
    assert set(outlook["energy_prices"]) == {0.105, 0.115}
    assert set(outlook["fleet_limit_kw"]) == {500}
    assert (feeder["feeder"], feeder["headroom_kw"]) == ("Mill Lane", 80)


def test_bad_options_are_explained(command, folder):
    assert "looks like mqtt://" in command("serve", "--broker", "http://localhost", fails=True)
    assert "absent.csv" in command("serve", "--net-demand", "absent.csv", fails=True)
    assert "absent.csv" in command("serve", "--prices", "absent.csv", fails=True)
    assert "needs market prices" in command("serve", "--spread", 1, fails=True)
    assert "from 0 to" in command("serve", "--fleet-limit", "nan", fails=True)
    assert "its own broker" in command("serve", "--demo", "--data", folder.data, fails=True)
    folder.token.write_text("short\n")
    assert "at least 16" in command("serve", fails=True)


def test_the_password_is_not_sent_unencrypted_beyond_this_machine(command, folder, monkeypatch):
    monkeypatch.setattr("heatshift_aggregator.serving.Service", None)
    assert "use mqtts://" in command("serve", "--broker", "mqtt://broker.invalid", fails=True)


def test_a_busy_port_is_an_error_only_if_it_was_asked_for(monkeypatch):
    with socket.create_server(("127.0.0.1", 0)) as other:
        port = other.getsockname()[1]
        monkeypatch.setattr(server, "DEFAULT_HTTP_PORT", port)
        with server.listen("127.0.0.1", None) as listener:
            assert listener.getsockname()[1] != port
        with pytest.raises(HeatshiftError, match=f"port {port}: Address already in use$"):
            server.listen("127.0.0.1", port)
