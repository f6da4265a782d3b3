"""Setting up a home, and changing where its prices come from."""

from collections.abc import Mapping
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

from .const import (
    CONF_JOIN_CODE,
    CONF_MAX_KW,
    CONF_PRICE_SOURCE,
    CONF_SHARES_USAGE,
    CONF_WEATHER,
    DOMAIN,
    ENTRY_VERSION,
    SUBENTRY_TANK,
    SUBENTRY_ZONE,
    PriceSource,
)
from .flows import forms, joining, price_forms
from .flows.forms import Answers, Form, MistakeError
from .flows.options_flow import OUTDOORS, HomeOptionsFlow
from .flows.tank_flow import TankFlow
from .flows.zone_flow import ZoneFlow
from .runtime.aggregator_link import identity

HOME: Form = {
    CONF_NAME: forms.text(),
    CONF_PRICE_SOURCE: forms.choice(CONF_PRICE_SOURCE, *PriceSource),
    **OUTDOORS,
}


class HomeFlow(ConfigFlow, domain=DOMAIN):
    """One entry is one home. Its data is the price source, and the rest is in its options."""

    VERSION = ENTRY_VERSION

    def __init__(self) -> None:
        self._home: Answers = {}
        self._queries = price_forms.PriceQueries()

    @staticmethod
    @callback
    def async_get_options_flow(config_entry: ConfigEntry) -> OptionsFlow:
        """Return the flow behind Configure."""
        return HomeOptionsFlow()

    @classmethod
    @callback
    def async_get_supported_subentry_types(
        cls, config_entry: ConfigEntry
    ) -> dict[str, type[ConfigSubentryFlow]]:
        """Return the flows behind Add zone and Add hot-water tank."""
        return {SUBENTRY_ZONE: ZoneFlow, SUBENTRY_TANK: TankFlow}

    async def async_step_user(self, user_input: Answers | None = None) -> ConfigFlowResult:
        """Ask for the home's name, its kind of prices and its weather."""
        if user_input is None:
            likely = {
                CONF_NAME: self.hass.config.location_name,
                CONF_PRICE_SOURCE: PriceSource.TARIFF.value,
                CONF_WEATHER: min(self.hass.states.async_entity_ids("weather"), default=None),
            }
            return self.async_show_form(step_id="user", last_step=False, **forms.show(HOME, likely))
        self._home = forms.answers(HOME, user_input)
        self._home[CONF_NAME] = self._home[CONF_NAME].strip() or self.hass.config.location_name
        if any(home.title == self._home[CONF_NAME] for home in self._async_current_entries()):
            return self.async_abort(reason="already_configured")
        steps = {
            PriceSource.AGGREGATOR: self.async_step_aggregator,
            PriceSource.TARIFF: self.async_step_tariff,
            PriceSource.FIXED: self.async_step_fixed,
            PriceSource.FLAT: self.async_step_flat,
        }
        return await steps[self._home[CONF_PRICE_SOURCE]]()

    async def async_step_reconfigure(self, user_input: Answers | None = None) -> ConfigFlowResult:
        """Offer each price source."""
        sources = [source.value for source in PriceSource]
        return self.async_show_menu(step_id=SOURCE_RECONFIGURE, menu_options=sources)

    async def async_step_reauth(self, entry_data: Mapping[str, Any]) -> ConfigFlowResult:
        """Begin when the broker refuses the stored join code."""
        return await self.async_step_reauth_confirm()

    async def async_step_reauth_confirm(
        self, user_input: Answers | None = None
    ) -> ConfigFlowResult:
        """Ask for a new join code."""
        source = PriceSource.AGGREGATOR
        return await self._ask(source, joining.NEW_CODE, user_input, step="reauth_confirm")

    async def async_step_aggregator(self, user_input: Answers | None = None) -> ConfigFlowResult:
        """Ask for a join code, and whether to report usage."""
        return await self._ask(PriceSource.AGGREGATOR, joining.JOIN, user_input)

    async def async_step_tariff(self, user_input: Answers | None = None) -> ConfigFlowResult:
        """Ask for the entities of a dynamic tariff."""
        return await self._ask(PriceSource.TARIFF, price_forms.TARIFF, user_input)

    async def async_step_fixed(self, user_input: Answers | None = None) -> ConfigFlowResult:
        """Ask for peak and off-peak hours and prices."""
        form = price_forms.fixed_form(self.hass.config.currency)
        return await self._ask(PriceSource.FIXED, form, user_input)

    async def async_step_flat(self, user_input: Answers | None = None) -> ConfigFlowResult:
        """Ask for one price."""
        form = price_forms.flat_form(self.hass.config.currency)
        return await self._ask(PriceSource.FLAT, form, user_input)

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
        self, source: PriceSource, form: Form, user_input: Answers | None, step: str | None = None
    ) -> ConfigFlowResult:
        """Show a price source's form until its answers pass their checks, and then store them."""
        stored = entry.data if (entry := self._existing()) else {}
        # The stored join code is a secret, so it is never sent back to the browser.
        values = {**price_forms.USUAL_PEAK, CONF_SHARES_USAGE: False, **stored}
        values[CONF_JOIN_CODE], mistake = None, None
        if user_input is not None:
            values = {CONF_PRICE_SOURCE: source.value, **forms.answers(form, user_input)}
            try:
                return self._save(await self._checked(values))
            except MistakeError as error:
                mistake = error
        return self.async_show_form(
            step_id=step or source.value, **forms.show(form, values, mistake)
        )

    async def _checked(self, values: Answers) -> Answers:
        if values[CONF_PRICE_SOURCE] == PriceSource.AGGREGATOR:
            return await self._joined(values)
        if values[CONF_PRICE_SOURCE] == PriceSource.FIXED:
            price_forms.check_peaks(values)
        await self._queries.async_check(self.hass, values)
        return values

    async def _joined(self, values: Answers) -> Answers:
        entry = self._existing()
        code = await joining.async_parse_code(self.hass, values[CONF_JOIN_CODE])
        holder = await self.async_set_unique_id(identity(code), raise_on_progress=False)
        if holder not in (None, entry):
            raise MistakeError(CONF_JOIN_CODE, "join_code_in_use")
        await joining.async_try_code(code, entry)
        # A new code does not ask again, so consent carries over only to the same broker.
        is_same = entry is not None and str(entry.unique_id).endswith(f"@{code.host}:{code.port}")
        consent = bool(entry and is_same and entry.data.get(CONF_SHARES_USAGE))
        checked = {CONF_JOIN_CODE: code.encode(), CONF_MAX_KW: code.max_kw}
        return {CONF_SHARES_USAGE: consent, **values, **checked}

    def _save(self, data: Answers) -> ConfigFlowResult:
        if (entry := self._existing()) is None:
            options = {key: self._home[key] for key in OUTDOORS}
            return self.async_create_entry(title=self._home[CONF_NAME], data=data, options=options)
        # A loaded entry reloads itself, in a way that keeps its heaters running.
        reloads_itself = entry.state is ConfigEntryState.LOADED
        self.hass.config_entries.async_update_entry(entry, data=data, unique_id=self.unique_id)
        if not reloads_itself:
            self.hass.config_entries.async_schedule_reload(entry.entry_id)
        return self.async_abort(reason=f"{self.source}_successful")
