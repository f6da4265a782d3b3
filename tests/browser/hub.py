"""A real Home Assistant process, with Heatshift installed by copying its folder."""

import json
import shutil
import socket
import subprocess
from contextlib import contextmanager
from pathlib import Path

import httpx

from tests.brokers import wait_until
from tests.integration import room
from tests.needs import free_port

INTEGRATION = Path(__file__).parents[2] / "custom_components" / "heatshift"

CONFIGURATION = """
homeassistant:
  name: Home
  latitude: 51.5
  longitude: 0
  elevation: 0
  unit_system: metric
  currency: GBP
  country: GB
  time_zone: {timezone}
  media_dirs:
    local: {folder}/media
frontend:
recorder:
history:
lovelace:
energy:
input_boolean:
  heater:
    name: Heater relay
  boiler:
  attic_heater:
  loft_heater:
  study_heater:
climate:
  - platform: generic_thermostat
    name: Wall
    heater: input_boolean.boiler
    target_sensor: sensor.wall_temperature
input_number:
  room:
    min: 0
    max: 40
    step: 0.1
  hall:
    min: 0
    max: 40
    step: 0.01
    initial: 20
schedule:
  comfort:
    name: Comfort
    monday:
      - from: "07:00:00"
        to: "24:00:00"
template:
  - sensor:
      - name: Room temperature
        device_class: temperature
        unit_of_measurement: °C
        state: "{{{{ states('input_number.room') }}}}"
      - name: Hall temperature
        device_class: temperature
        unit_of_measurement: °C
        state: "{{{{ states('input_number.hall') }}}}"
      - name: Wall temperature
        device_class: temperature
        unit_of_measurement: °C
        state: "{{{{ states('input_number.hall') | float(20) + 2 }}}}"
    weather:
      - name: Forecast
        condition: cloudy
        humidity: 80
        temperature: {outdoor_c}
        forecast_hourly: '{{{{ {forecast} }}}}'
"""


class Hub:
    def __init__(self, python, folder, port):
        self.python, self.folder, self.port = python, folder, port
        self.url = f"http://127.0.0.1:{port}"
        self.http = httpx.Client(base_url=self.url, timeout=120, trust_env=False)
        self.tokens = self.process = None

    def start(self, integration=INTEGRATION):
        installed = self.folder / "custom_components" / "heatshift"
        shutil.rmtree(installed, ignore_errors=True)
        shutil.copytree(integration, installed, ignore=shutil.ignore_patterns("__pycache__"))
        launcher = Path(__file__).with_name("hass_launcher.py")
        with (self.folder / "output.log").open("w") as output:
            command = [self.python, "-I", launcher, "--config", self.folder, "--skip-pip"]
            self.process = subprocess.Popen(command, cwd=self.folder, stdout=output, stderr=output)
        wait_until(self._is_answering, timeout=300)
        if self.tokens is None:
            self._sign_in()
        wait_until(lambda: self.get("/api/config")["state"] == "RUNNING", timeout=300)

    def stop(self):
        if self.process is None:
            return
        self.process.terminate()
        try:
            self.process.wait(120)
        finally:
            self.process.kill()

    def _is_answering(self):
        assert self.process.poll() is None, self.log
        with socket.socket() as probe:
            is_listening = probe.connect_ex(("127.0.0.1", self.port)) == 0
        path = "/api/config" if self.tokens else "/api/onboarding"
        return is_listening and self.http.get(path).is_success

    def _sign_in(self):
        client = {"client_id": f"{self.url}/"}
        user = {"name": "Test", "username": "test", "password": "test", "language": "en-GB"}
        code = self.post("/api/onboarding/users", user | client)["auth_code"]
        self._take_tokens(grant_type="authorization_code", code=code)

    def sign_in_again(self):
        """A token lasts half an hour by the hub's clock."""
        self._take_tokens(grant_type="refresh_token", refresh_token=self.tokens["refresh_token"])

    def _take_tokens(self, **grant):
        given = self.http.post("/auth/token", data=grant | {"client_id": f"{self.url}/"}).json()
        self.tokens = (self.tokens or {}) | given
        self.http.headers["Authorization"] = f"Bearer {self.tokens['access_token']}"

    def get(self, path):
        return self.http.get(path).json()

    def post(self, path, data):
        response = self.http.post(path, json=data)
        assert response.is_success, response.text
        return response.json()

    def state(self, entity_id):
        return self.get(f"/api/states/{entity_id}").get("state")

    def attribute(self, entity_id, name):
        return self.get(f"/api/states/{entity_id}")["attributes"][name]

    def call(self, action, **data):
        return self.post(f"/api/services/{action.replace('.', '/')}", data)

    def answer_flow(self, kind, handler, *answers):
        path = f"/api/config/config_entries/{kind}"
        flow = self.post(path, {"handler": handler})
        for answer in answers:
            flow = self.post(f"{path}/{flow['flow_id']}", answer)
        assert flow["type"] == "create_entry", flow
        return flow

    def add_home(self, name, **peak):
        home = {"name": name, "price_source": "fixed"}
        prices = {"peak_price": 0.3, "off_peak_price": 0.1, "second_peak": {}, **peak}
        return self.answer_flow("flow", "heatshift", home, prices)["result"]["entry_id"]

    def add_zone(self, entry_id, name, **equipment):
        self.answer_flow(
            "subentries/flow",
            [entry_id, "zone"],
            {"name": name, "power_kw": 4, "sensors": ["sensor.room_temperature"], **equipment},
            {"targets": {}, "limits": {}},
            {"next_step_id": "schedule"},
            {"schedule": "schedule.comfort"},
            {"advanced": {"min_on_minutes": 0, "min_off_minutes": 0}},
        )
        wait_until(lambda: self.state(f"climate.{name.lower()}") == "heat")

    def ask(self, action, **data):
        return self.call(f"{action}?return_response", **data)["service_response"]

    @property
    def log(self):
        return (self.folder / "output.log").read_text()


def _store(folder, key, version, data):
    (folder / ".storage" / key).write_text(
        json.dumps({"version": version, "key": key, "data": data})
    )


def _configure(folder, port, now, card):
    for name in (".storage", "media"):
        (folder / name).mkdir()
    hours = [now + 12 * hour * room.STEP for hour in range(48)]
    forecast = [
        {"datetime": at.isoformat(), "temperature": room.outdoor_c(at, now)} for at in hours
    ]
    (folder / "configuration.yaml").write_text(
        CONFIGURATION.format(
            folder=folder,
            timezone=now.tzinfo,
            outdoor_c=room.outdoor_c(now, now),
            forecast=json.dumps(forecast),
        )
    )
    _store(folder, "http", 1, {"server_host": ["127.0.0.1"], "server_port": port})
    # These steps of onboarding would set up integrations that go online.
    _store(folder, "onboarding", 4, {"done": ["core_config", "analytics", "integration"]})
    board = {"id": "heating", "url_path": "my-heating", "title": "Heating", "mode": "storage"}
    shown = {"require_admin": False, "show_in_sidebar": True}
    _store(folder, "lovelace_dashboards", 1, {"items": [board | shown]})
    _store(folder, "lovelace.heating", 1, {"config": {"views": [{"cards": [card]}]}})


@contextmanager
def configured_hub(python, folder, now, card):
    port = free_port()
    _configure(folder, port, now, card)
    hub = Hub(python, folder, port)
    try:
        yield hub
    finally:
        hub.http.close()
        hub.stop()
