"""Setting up a home, changing where its prices come from, and its options."""

from collections.abc import Awaitable, Callable, Mapping
from typing import Any

from homeassistant import config_entries
from homeassistant.config_entries import (
    SOURCE_REAUTH,
    SOURCE_RECONFIGURE,
    SOURCE_USER,
    ConfigEntry,
    ConfigEntryState,
    ConfigFlow,
    ConfigFlowResult,
    ConfigSubentryFlow,
    OptionsFlow,
)
from homeassistant.const import CONF_NAME
from homeassistant.core import callback

from .adapters.tariff import async_read_tariff
from .const import (
    CONF_JOIN_CODE,
    CONF_MAX_KW,
    CONF_OFF_PEAK_PRICE,
    CONF_OUTDOOR_SENSOR,
    CONF_PEAK_END,
    CONF_PEAK_PRICE,
    CONF_PEAK_START,
    CONF_POWER,
    CONF_PRICE_ENTITIES,
    CONF_PRICE_SOURCE,
    CONF_SECOND_PEAK_END,
    CONF_SECOND_PEAK_START,
    CONF_STRATEGY,
    CONF_WEATHER,
    CONF_WEEKENDS_OFF_PEAK,
    DOMAIN,
    SUBENTRY_ZONE,
    PriceSource,
)
from .core.errors import HeatshiftError, InputError
from .core.planner import Strategy
from .core.protocol.client import check_connection
from .core.protocol.join_code import JoinCode
from .core.protocol.session import CertificateError, CredentialsError
from .flows import forms
from .flows.forms import Form, Section
from .flows.zone_flow import Answers, ZoneFlow

_WEATHER: Form = {
    CONF_WEATHER: forms.entities({"domain": "weather"}),
    CONF_OUTDOOR_SENSOR: forms.entities(
        {"domain": "sensor", "device_class": "temperature"}, optional=True
    ),
}
_HOME: Form = {
    CONF_NAME: forms.text(),
    CONF_PRICE_SOURCE: forms.choice(CONF_PRICE_SOURCE, *PriceSource),
    **_WEATHER,
}
_OPTIONS: Form = {
    **_WEATHER,
    CONF_STRATEGY: forms.choice(CONF_STRATEGY, Strategy.OPTIMAL, Strategy.PAPER),
}
_JOIN: Form = {CONF_JOIN_CODE: forms.text(multiline=True)}
_TARIFF: Form = {
    CONF_PRICE_ENTITIES: forms.entities({"domain": ["sensor", "event"]}, multiple=True)
}
_USUAL_PEAK = {
    CONF_PEAK_START: "07:00:00",
    CONF_PEAK_END: "23:00:00",
    CONF_WEEKENDS_OFF_PEAK: False,
}


def _fixed_form(currency: str) -> Form:
    price = forms.number(0, 10_000, f"{currency}/kWh")
    second = dict.fromkeys(
        (CONF_SECOND_PEAK_START, CONF_SECOND_PEAK_END), forms.clock(optional=True)
    )
    return {
        CONF_PEAK_PRICE: price,
        CONF_OFF_PEAK_PRICE: price,
        CONF_PEAK_START: forms.clock(),
        CONF_PEAK_END: forms.clock(),
        CONF_WEEKENDS_OFF_PEAK: forms.toggle(),
        "second_peak": Section(second, collapsed=True),
    }


class _RefusedError(Exception):
    """An answer cannot be used. `key` names the translated message, which may quote `cause`."""

    def __init__(self, key: str, cause: object = "") -> None:
        super().__init__(key)
        self.key, self.cause = key, str(cause)


class HomeFlow(ConfigFlow, domain=DOMAIN):
    """One entry is one home. Its data is the price source, and the rest is in its options."""

    VERSION = 1
    MINOR_VERSION = 1

    def __init__(self) -> None:
        self._home: Answers = {}

    @staticmethod
    @callback
    def async_get_options_flow(config_entry: ConfigEntry) -> OptionsFlow:
        return HomeOptionsFlow()

    @classmethod
    @callback
    def async_get_supported_subentry_types(
        cls, config_entry: ConfigEntry
    ) -> dict[str, type[ConfigSubentryFlow]]:
        return {SUBENTRY_ZONE: ZoneFlow}

    async def async_step_user(self, user_input: Answers | None = None) -> ConfigFlowResult:
        if user_input is None:
            likely = {
                CONF_NAME: self.hass.config.location_name,
                CONF_PRICE_SOURCE: PriceSource.TARIFF.value,
                CONF_WEATHER: min(self.hass.states.async_entity_ids("weather"), default=None),
            }
            return self.async_show_form(
                step_id="user", data_schema=forms.schema(_HOME, likely), last_step=False
            )
        self._home = forms.answers(_HOME, user_input)
        self._home[CONF_NAME] = self._home[CONF_NAME].strip() or self.hass.config.location_name
        if any(home.title == self._home[CONF_NAME] for home in self._async_current_entries()):
            return self.async_abort(reason="already_configured")
        steps = {
            PriceSource.AGGREGATOR: self.async_step_aggregator,
            PriceSource.TARIFF: self.async_step_tariff,
            PriceSource.FIXED: self.async_step_fixed,
        }
        return await steps[self._home[CONF_PRICE_SOURCE]]()

    async def async_step_reconfigure(self, user_input: Answers | None = None) -> ConfigFlowResult:
        sources = [source.value for source in PriceSource]
        return self.async_show_menu(step_id=SOURCE_RECONFIGURE, menu_options=sources)

    async def async_step_reauth(self, entry_data: Mapping[str, Any]) -> ConfigFlowResult:
        return await self.async_step_reauth_confirm()

    async def async_step_reauth_confirm(
        self, user_input: Answers | None = None
    ) -> ConfigFlowResult:
        source = PriceSource.AGGREGATOR
        return await self._ask(source, _JOIN, user_input, self._join, step="reauth_confirm")

    async def async_step_aggregator(self, user_input: Answers | None = None) -> ConfigFlowResult:
        return await self._ask(PriceSource.AGGREGATOR, _JOIN, user_input, self._join)

    async def async_step_tariff(self, user_input: Answers | None = None) -> ConfigFlowResult:
        return await self._ask(PriceSource.TARIFF, _TARIFF, user_input, self._check_tariff)

    async def async_step_fixed(self, user_input: Answers | None = None) -> ConfigFlowResult:
        form = _fixed_form(self.hass.config.currency)
        return await self._ask(PriceSource.FIXED, form, user_input, self._check_peaks)

    async def async_on_create_entry(self, result: ConfigFlowResult) -> ConfigFlowResult:
        """Go straight on to the first zone. Only versions that can do so call this."""
        zone_flow = await self.hass.config_entries.subentries.async_init(
            (result["result"].entry_id, SUBENTRY_ZONE), context={"source": SOURCE_USER}
        )
        result["next_flow"] = config_entries.FlowType.CONFIG_SUBENTRIES_FLOW, zone_flow["flow_id"]
        return result

    def _existing(self) -> ConfigEntry | None:
        if self.source == SOURCE_REAUTH:
            return self._get_reauth_entry()
        return self._get_reconfigure_entry() if self.source == SOURCE_RECONFIGURE else None

    async def _ask(
        self,
        source: PriceSource,
        form: Form,
        user_input: Answers | None,
        check: Callable[[Answers], Awaitable[Answers]],
        step: str | None = None,
    ) -> ConfigFlowResult:
        """Show a price source's form until `check` passes, then store what that returns."""
        entry = self._existing()
        # The stored join code is a secret, so it is never sent back to the browser.
        values = {**_USUAL_PEAK, **(entry.data if entry else {}), CONF_JOIN_CODE: None}
        refusal = None
        if user_input is not None:
            values = forms.answers(form, user_input)
            try:
                return self._save({CONF_PRICE_SOURCE: source.value, **await check(values)})
            except _RefusedError as error:
                refusal = error
        return self.async_show_form(
            step_id=step or source.value,
            data_schema=forms.schema(form, values),
            errors={"base": refusal.key} if refusal else None,
            description_placeholders={"cause": refusal.cause if refusal else ""},
        )

    def _save(self, data: Answers) -> ConfigFlowResult:
        if (entry := self._existing()) is None:
            options = {key: self._home[key] for key in _WEATHER}
            return self.async_create_entry(title=self._home[CONF_NAME], data=data, options=options)
        # A loaded entry reloads itself, in a way that keeps its heaters running.
        reloads_itself = entry.state is ConfigEntryState.LOADED
        self.hass.config_entries.async_update_entry(entry, data=data, unique_id=self.unique_id)
        if not reloads_itself:
            self.hass.config_entries.async_schedule_reload(entry.entry_id)
        return self.async_abort(reason=f"{self.source}_successful")

    async def _join(self, values: Answers) -> Answers:
        try:
            code = await self.hass.async_add_executor_job(JoinCode.parse, values[CONF_JOIN_CODE])
        except InputError as error:
            raise _RefusedError("invalid_join_code", error) from error
        entry = self._existing()
        identity = f"{code.home}@{code.host}:{code.port}"
        if await self.async_set_unique_id(identity, raise_on_progress=False) not in (None, entry):
            raise _RefusedError("join_code_in_use")
        zones = entry.subentries.values() if entry else ()
        if code.max_kw and round(sum(zone.data[CONF_POWER] for zone in zones), 6) > code.max_kw:
            raise _RefusedError("over_enrolled_power", f"{code.max_kw:g}")
        try:
            await check_connection(code.broker, code.home)
        except CredentialsError as error:
            raise _RefusedError("invalid_auth") from error
        except CertificateError as error:
            raise _RefusedError("invalid_certificate", error) from error
        except HeatshiftError as error:
            raise _RefusedError("cannot_connect", error) from error
        return {CONF_JOIN_CODE: code.encode(), CONF_MAX_KW: code.max_kw}

    async def _check_tariff(self, values: Answers) -> Answers:
        try:
            await async_read_tariff(self.hass, values[CONF_PRICE_ENTITIES])
        except InputError as error:
            raise _RefusedError("no_prices", error) from error
        return values

    async def _check_peaks(self, values: Answers) -> Answers:
        second = values[CONF_SECOND_PEAK_START], values[CONF_SECOND_PEAK_END]
        if values[CONF_PEAK_START] == values[CONF_PEAK_END] or (
            any(second) and (not all(second) or second[0] == second[1])
        ):
            raise _RefusedError("peak_times")
        if values[CONF_PEAK_PRICE] <= values[CONF_OFF_PEAK_PRICE]:
            raise _RefusedError("peak_not_dearer")
        return values


class HomeOptionsFlow(OptionsFlow):
    async def async_step_init(self, user_input: Answers | None = None) -> ConfigFlowResult:
        if user_input is not None:
            return self.async_create_entry(data=forms.answers(_OPTIONS, user_input))
        values = {CONF_STRATEGY: Strategy.OPTIMAL.value, **self.config_entry.options}
        return self.async_show_form(step_id="init", data_schema=forms.schema(_OPTIONS, values))
