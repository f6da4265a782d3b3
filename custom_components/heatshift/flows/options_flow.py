"""A home's options: its weather, limits, solar panels, VAT and fees, and its aggregator."""

from collections.abc import Awaitable, Callable

from homeassistant.config_entries import ConfigEntryState, ConfigFlowResult, OptionsFlow
from homeassistant.const import WEEKDAYS

from ..adapters.entity_states import known_state
from ..adapters.meters import LARGEST_LIMIT_KW, read_limit_kw
from ..adapters.tariff_settings import (
    CONF_FEE,
    CONF_FEE_PERIODS,
    CONF_FEES_INCLUDE_VAT,
    CONF_HOLIDAYS,
    CONF_VAT,
)
from ..adapters.units import kw_of
from ..const import (
    CONF_CAPACITY_KW,
    CONF_CAPACITY_MINUTES,
    CONF_EXPORT_ENTITIES,
    CONF_EXPORT_PRICE,
    CONF_FOLLOWS_PEAK,
    CONF_HOME_METER,
    CONF_JOIN_CODE,
    CONF_LIMIT_ENTITY,
    CONF_LIMIT_KW,
    CONF_OUTDOOR_SENSOR,
    CONF_POWER,
    CONF_SHARES_USAGE,
    CONF_SOLAR_SENSOR,
    CONF_STRATEGY,
    CONF_SUN_SENSOR,
    CONF_TRIES_HEATERS,
    CONF_WEATHER,
    SUBENTRY_TANK,
)
from ..core.planner import Strategy
from ..runtime.wording import Wording
from . import forms, price_forms, zone_checks
from .forms import Answers, Form, MistakeError

# Enough for a tariff with summer and winter rates in three bands, twice a day.
MOST_TIMED_FEES = 12
_NEW_FEE = "new"

OUTDOORS: Form = {
    CONF_WEATHER: forms.entities({"domain": "weather"}),
    CONF_OUTDOOR_SENSOR: forms.sensors("temperature"),
}
WEATHER: Form = {**OUTDOORS, CONF_SUN_SENSOR: forms.sensors("irradiance")}
LIMIT: Form = {
    CONF_LIMIT_KW: forms.number(0.1, LARGEST_LIMIT_KW, "kW", optional=True),
    CONF_LIMIT_ENTITY: forms.entities(
        {"domain": ["input_number", "number", "sensor"]}, optional=True
    ),
    CONF_HOME_METER: forms.sensors("power"),
    CONF_TRIES_HEATERS: forms.toggle(),
}
CAPACITY: Form = {
    CONF_CAPACITY_KW: forms.number(0.1, LARGEST_LIMIT_KW, "kW", optional=True),
    CONF_CAPACITY_MINUTES: forms.choice(CONF_CAPACITY_MINUTES, "15", "60"),
    CONF_FOLLOWS_PEAK: forms.toggle(),
}
AGGREGATOR: Form = {
    CONF_SHARES_USAGE: forms.toggle(),
    CONF_STRATEGY: forms.choice(CONF_STRATEGY, Strategy.OPTIMAL, Strategy.PAPER),
}


def solar_form(currency: str) -> Form:
    """Return the form for solar panels, and what their export earns."""
    holders = {"domain": ["sensor", "event", "input_number", "number"]}
    return {
        CONF_SOLAR_SENSOR: forms.sensors("power"),
        # Some suppliers charge for export.
        CONF_EXPORT_PRICE: price_forms.price(currency, lowest=-10_000, optional=True),
        CONF_EXPORT_ENTITIES: forms.entities(holders, multiple=True, optional=True),
    }


def fees_form(currency: str) -> Form:
    """Return the form for VAT and the fee that holds at most hours."""
    return {
        CONF_VAT: forms.number(0, 100, "%", optional=True),
        # A subsidy or a rebate is a negative fee.
        CONF_FEE: price_forms.price(currency, lowest=-10_000, optional=True),
        CONF_FEES_INCLUDE_VAT: forms.toggle(),
    }


def timed_fee_form(currency: str) -> Form:
    """Return the form for a fee that replaces the usual one at some times."""
    return {
        CONF_FEE: price_forms.price(currency, lowest=-10_000, optional=True),
        "start": forms.clock(optional=True),
        "end": forms.clock(optional=True),
        "weekdays": forms.choices("weekday", *WEEKDAYS),
        "months": forms.choices("month", *map(str, range(1, 13))),
        "not_on_holidays": forms.toggle(),
        CONF_HOLIDAYS: forms.entities({"domain": ["calendar", "binary_sensor"]}, optional=True),
    }


class HomeOptionsFlow(OptionsFlow):
    """A menu of short forms, each of which saves at once."""

    def __init__(self) -> None:
        self._queries = price_forms.PriceQueries()
        self._fee_number = 0

    async def async_step_init(self, user_input: Answers | None = None) -> ConfigFlowResult:
        """Offer what can be changed. The paper's method means nothing without an aggregator."""
        steps = ["weather", "limit", "capacity", "solar", "fees", "timed_fees"]
        if CONF_JOIN_CODE in self.config_entry.data:
            steps.append("aggregator")
        return self.async_show_menu(step_id="init", menu_options=steps)

    async def async_step_weather(self, user_input: Answers | None = None) -> ConfigFlowResult:
        """Ask where outdoor temperature and sunshine come from."""
        return await self._ask("weather", WEATHER, {}, user_input, self._as_given)

    async def async_step_limit(self, user_input: Answers | None = None) -> ConfigFlowResult:
        """Ask for the home's power limit and its meter."""
        usual = {CONF_TRIES_HEATERS: True}
        return await self._ask("limit", LIMIT, usual, user_input, self._checked_limit)

    async def async_step_capacity(self, user_input: Answers | None = None) -> ConfigFlowResult:
        """Ask for a capacity tariff's limit."""
        usual = {CONF_CAPACITY_MINUTES: "60", CONF_FOLLOWS_PEAK: False}
        return await self._ask("capacity", CAPACITY, usual, user_input, self._as_given)

    async def async_step_solar(self, user_input: Answers | None = None) -> ConfigFlowResult:
        """Ask for the solar panels' sensor and the export price."""
        form = solar_form(self._currency)
        return await self._ask("solar", form, {}, user_input, self._checked_solar)

    async def async_step_fees(self, user_input: Answers | None = None) -> ConfigFlowResult:
        """Ask for VAT and the usual fee."""
        usual, form = {CONF_FEES_INCLUDE_VAT: True}, fees_form(self._currency)
        return await self._ask("fees", form, usual, user_input, self._checked_fees)

    async def async_step_timed_fees(self, user_input: Answers | None = None) -> ConfigFlowResult:
        """Ask which timed fee to change, or whether to add one."""
        fees = self._timed_fees
        if user_input is not None or not fees:
            chosen = user_input["which"] if user_input else _NEW_FEE
            self._fee_number = len(fees) if chosen == _NEW_FEE else int(chosen)
            return await self.async_step_timed_fee()
        wording = await Wording.async_load(self.hass)
        labels = {str(n): wording.timed_fee(fee, self._currency) for n, fee in enumerate(fees)}
        if len(fees) < MOST_TIMED_FEES:
            labels[_NEW_FEE] = wording.text("new_timed_fee")
        shown = forms.show({"which": forms.labelled_choice(labels)}, {})
        return self.async_show_form(step_id="timed_fees", last_step=False, **shown)

    async def async_step_timed_fee(self, user_input: Answers | None = None) -> ConfigFlowResult:
        """Ask for one timed fee. Leaving its amount empty removes it."""
        present = [*self._timed_fees, {}][self._fee_number]
        values = {"not_on_holidays": False, CONF_FEE: None, **present}
        form = timed_fee_form(self._currency)
        return await self._ask("timed_fee", form, {}, user_input, self._checked_timed_fee, values)

    async def async_step_aggregator(self, user_input: Answers | None = None) -> ConfigFlowResult:
        """Ask whether to report usage, and how to take turns."""
        usual = {
            CONF_STRATEGY: Strategy.OPTIMAL.value,
            CONF_SHARES_USAGE: self.config_entry.data.get(CONF_SHARES_USAGE, False),
        }
        return await self._ask("aggregator", AGGREGATOR, usual, user_input, self._with_consent)

    @property
    def _currency(self) -> str:
        entry = self.config_entry
        is_loaded = entry.state is ConfigEntryState.LOADED
        return str(entry.runtime_data.feeds.currency if is_loaded else self.hass.config.currency)

    @property
    def _timed_fees(self) -> list[Answers]:
        return list(self.config_entry.options.get(CONF_FEE_PERIODS) or ())

    async def _ask(
        self,
        step: str,
        form: Form,
        usual: Answers,
        user_input: Answers | None,
        changes: Callable[[Answers], Awaitable[Answers]],
        present: Answers | None = None,
    ) -> ConfigFlowResult:
        """Show a form until `changes` makes options of its answers, and store those."""
        options, mistake = self.config_entry.options, None
        values = {**usual, **options, **(present or {})}
        if user_input is not None:
            values = forms.answers(form, user_input)
            try:
                return self.async_create_entry(data={**options, **await changes(values)})
            except MistakeError as error:
                mistake = error
        return self.async_show_form(step_id=step, **forms.show(form, values, mistake))

    async def _as_given(self, values: Answers) -> Answers:
        return values

    async def _with_consent(self, values: Answers) -> Answers:
        """Consent is kept beside the join code, so that it never passes to another aggregator."""
        entry, strategy = self.config_entry, {CONF_STRATEGY: values[CONF_STRATEGY]}
        data = {**entry.data, CONF_SHARES_USAGE: values[CONF_SHARES_USAGE]}
        self.hass.config_entries.async_update_entry(
            entry, data=data, options={**entry.options, **strategy}
        )
        return strategy

    async def _checked_limit(self, values: Answers) -> Answers:
        limit_kw = values[CONF_LIMIT_KW]
        entity = values[CONF_LIMIT_ENTITY]
        if entity and read_limit_kw(self.hass, entity) is None:
            raise MistakeError(CONF_LIMIT_ENTITY, "limit_unreadable", most=LARGEST_LIMIT_KW)
        self._check_power_sensor(CONF_HOME_METER, values[CONF_HOME_METER])
        for load in self.config_entry.subentries.values():
            if load.subentry_type == SUBENTRY_TANK:
                smallest_kw = load.data[CONF_POWER]
            else:
                smallest_kw = zone_checks.smallest_heater_kw(self.hass, dict(load.data))
            if limit_kw and smallest_kw > limit_kw:
                rating = f"{smallest_kw:g}"
                raise MistakeError(CONF_LIMIT_KW, "limit_below_zone", zone=load.title, kw=rating)
        return values

    async def _checked_solar(self, values: Answers) -> Answers:
        sensor = values[CONF_SOLAR_SENSOR]
        has_number = values[CONF_EXPORT_PRICE] is not None
        has_entity = bool(values[CONF_EXPORT_ENTITIES])
        if not sensor and (has_number or has_entity):
            raise MistakeError(CONF_SOLAR_SENSOR, "solar_sensor_missing")
        if sensor and has_number == has_entity:
            raise MistakeError(CONF_EXPORT_PRICE, "one_export_price")
        self._check_power_sensor(CONF_SOLAR_SENSOR, sensor)
        await self._queries.async_check(self.hass, values, self._currency)
        return values

    def _check_power_sensor(self, field: str, sensor: str | None) -> None:
        if sensor and (state := known_state(self.hass, sensor)) and kw_of(state) is None:
            raise MistakeError(field, "not_a_power")

    async def _checked_fees(self, values: Answers) -> Answers:
        await self._queries.async_check(self.hass, values, self._currency)
        return values

    async def _checked_timed_fee(self, values: Answers) -> Answers:
        fee = {key: value for key, value in values.items() if value not in (None, [])}
        holidays, fees = {CONF_HOLIDAYS: fee.pop(CONF_HOLIDAYS, None)}, self._timed_fees
        if CONF_FEE not in fee:
            if self._fee_number == len(fees):
                raise MistakeError(CONF_FEE, "fee_missing")
            del fees[self._fee_number]
            return {CONF_FEE_PERIODS: fees}
        if ("start" in fee) != ("end" in fee):
            raise MistakeError("end" if "start" in fee else "start", "fee_times")
        alone = {CONF_FEE_PERIODS: [fee], **holidays}
        await self._queries.async_check(self.hass, alone, self._currency)
        fees[self._fee_number : self._fee_number + 1] = [fee]
        return {CONF_FEE_PERIODS: fees, **holidays}
