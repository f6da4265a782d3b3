"""A simulated tank in the house, behind a relay or another integration's water heater."""

from homeassistant.components.water_heater import WaterHeaterEntity, WaterHeaterEntityFeature
from homeassistant.setup import async_setup_component
from pytest_homeassistant_custom_component.common import setup_test_component_platform

from tests.integration.cylinder import Cylinder
from tests.integration.devices import Relay
from tests.integration.house import EVENING_PEAK
from tests.integration.tank_past import FIGURES, week_before

TANK = "water_heater.tank"
STATUS = "sensor.tank_status"
METER, COUNT, SENSOR = "sensor.immersion_power", "sensor.immersion_energy", "sensor.cylinder"
EQUIPMENT = {"heater": "switch.immersion", "meters": [METER], **FIGURES}
CHEAP_NIGHTS = EVENING_PEAK | {"peak_start": "07:00:00", "peak_end": "23:45:00"}
BY_MODES = WaterHeaterEntityFeature.OPERATION_MODE | WaterHeaterEntityFeature.TARGET_TEMPERATURE


class SmartTank(WaterHeaterEntity):
    """It keeps every command that it is given."""

    _attr_name = "Smart"
    _attr_should_poll = False
    _attr_temperature_unit = "°C"
    _attr_current_temperature = 55.0

    def __init__(self, mode, modes=(), features=BY_MODES):
        self._attr_current_operation = mode
        self._attr_operation_list = list(modes)
        self._attr_supported_features = features
        self.commands = []
        self.is_slow = False

    async def add_to(self, hass):
        setup_test_component_platform(hass, "water_heater", [self])
        config = {"water_heater": {"platform": "test"}}
        assert await async_setup_component(hass, "water_heater", config)
        await hass.async_block_till_done()
        return self

    def show(self, mode):
        self._attr_current_operation = mode
        self.async_write_ha_state()

    def _obey(self, command, mode):
        self.commands.append(command)
        if not self.is_slow:
            self.show(mode)

    async def async_set_operation_mode(self, operation_mode):
        self._obey(operation_mode, operation_mode)

    async def async_turn_on(self):
        self._obey("turn_on", "on")

    async def async_turn_off(self):
        self._obey("turn_off", "off")

    async def async_set_temperature(self, **_):
        self.commands.append("set_temperature")


class Tank:
    """`trace` has the time, the water's temperature and the draw at each of the house's steps."""

    def __init__(self, house):
        self.house = house
        self.relay = Relay(house.hass, "switch.immersion", "on")
        self.cylinder = Cylinder()
        self.trace = []
        self.counted_kwh = 0.0
        house.appliances.append(self)
        self.report()

    @property
    def draw_kw(self):
        return self.cylinder.draw_kw(self.relay.is_heating)

    def live(self, now, step):
        self.trace.append((now, self.cylinder.water_c, self.draw_kw))
        self.counted_kwh += self.draw_kw * step.total_seconds() / 3600
        self.cylinder.live(now, step, self.relay.is_heating)

    def report(self):
        states = self.house.hass.states
        states.async_set(METER, 1000 * self.draw_kw, {"unit_of_measurement": "W"})
        states.async_set(COUNT, round(self.counted_kwh, 2), {"unit_of_measurement": "kWh"})
        states.async_set(SENSOR, round(self.cylinder.water_c, 1), {"unit_of_measurement": "°C"})

    async def install(self, prices=CHEAP_NIGHTS, *, learned=True, home=None, **settings):
        tanks = {}
        if learned:
            tanks["tank"], water_c = week_before(self.house.now)
            self.cylinder = Cylinder(water_c)
            self.report()
        entry = {"subentry_id": "tank", "subentry_type": "tank", "title": "Tank", "unique_id": None}
        usual = {"sensor": None, "has_own_sensor": False, "fill_days": 2, "stale_minutes": 120}
        entry["data"] = usual | EQUIPMENT | settings
        home = {"has_zone": False} if home is None else home
        await self.house.install(prices, more=[entry], stored={"tanks": tanks}, **home)

    async def call(self, action, **data):
        return await self.house.call(action, entity_id=TANK, **data)

    async def set_mode(self, mode):
        await self.call("water_heater.set_operation_mode", operation_mode=mode)

    async def wait_until_it_rests(self):
        for _ in range(24):
            await self.house.run(minutes=5)
            if not self.relay.is_heating:
                return
        raise AssertionError(f"the tank is still on, as {self.status}")

    async def plan(self):
        return (await self.call("heatshift.get_plan", respond=True))[TANK]

    @property
    def status(self):
        return self.house.state(STATUS)

    def detail(self, name):
        return self.house.attribute(name, STATUS)
