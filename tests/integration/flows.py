"""Filling in Heatshift's forms as the frontend does."""

import json
import string
from pathlib import Path

from homeassistant.components.repairs import repairs_flow_manager

import custom_components.heatshift

FOLDER = Path(custom_components.heatshift.__file__).parent
TEXTS = json.loads((FOLDER / "translations" / "en.json").read_text("utf-8"))


def placeholders(text):
    return {name for _, name, _, _ in string.Formatter().parse(text) if name}


def require_words(result, words):
    """Every input, option and error that a flow shows must have a text that can be filled in."""
    given = set(result.get("description_placeholders") or ())
    if result["type"] == "abort":
        assert placeholders(words["abort"][result["reason"]]) <= given
    elif result["type"] == "menu":
        step = words["step"][result["step_id"]]
        assert set(result["menu_options"]) <= set(step["menu_options"])
        assert placeholders(step.get("description", "")) <= given
    elif result["type"] == "form":
        step, inputs = words["step"][result["step_id"]], result["data_schema"].schema
        worded = {*step.get("data", ()), *step.get("sections", ())}
        # A heater is asked only what applies to it.
        unasked = worded - set(map(str, inputs)) if result["step_id"] == "heater" else set()
        assert set(map(str, inputs)) == worded - unasked
        assert placeholders(step.get("description", "")) <= given
        for key, section in step.get("sections", {}).items():
            assert set(map(str, inputs[key].schema.schema)) == set(section["data"])
        for field, error in (result["errors"] or {}).items():
            assert field in inputs
            assert placeholders(words["error"][error]) <= given


class Forms:
    """`answer` returns the errors, or else the next step, or else how the flow ended."""

    def __init__(self, hass, manager, words):
        self.hass, self.manager, self.words = hass, manager, words

    async def _take(self, step):
        self.result = await step
        await self.hass.async_block_till_done()
        require_words(self.result, self.words)
        return self

    async def answer(self, **answers):
        await self._take(self.manager.async_configure(self.result["flow_id"], answers))
        result = self.result
        return result.get("errors") or result.get("step_id") or result.get("reason") or "saved"

    @property
    def error(self):
        (key,) = self.result["errors"].values()
        return self.words["error"][key].format(**self.result["description_placeholders"])

    def shown(self, name):
        key = next(key for key in self.result["data_schema"].schema if key == name)
        if key.description:
            return key.description["suggested_value"]
        return key.default() if callable(key.default) else None


class HomeForms(Forms):
    def __init__(self, hass):
        super().__init__(hass, hass.config_entries.flow, TEXTS["config"])

    async def add(self, source, name="Cottage"):
        await self._take(self.manager.async_init("heatshift", context={"source": "user"}))
        await self.answer(name=name, price_source=source)
        return self

    async def edit(self, entry, source):
        await self._take(entry.start_reconfigure_flow(self.hass))
        await self.answer(next_step_id=source)
        return self

    def resume(self, flow):
        self.result = flow
        return self


class OptionForms(Forms):
    def __init__(self, hass):
        super().__init__(hass, hass.config_entries.options, TEXTS["options"])

    async def edit(self, step=None):
        await self._take(self.manager.async_init("home"))
        if step:
            await self.answer(next_step_id=step)
        return self


class MergeForms(Forms):
    def __init__(self, hass):
        super().__init__(
            hass, repairs_flow_manager(hass), TEXTS["issues"]["shared_space"]["fix_flow"]
        )

    async def open(self, zone):
        issue = {"issue_id": f"shared_space_{zone}"}
        return await self._take(self.manager.async_init("heatshift", context=issue, data=issue))


class ZoneForms(Forms):
    def __init__(self, hass):
        super().__init__(hass, hass.config_entries.subentries, TEXTS["config_subentries"]["zone"])

    async def add(self, **context):
        context = {"source": "user", **context}
        return await self._take(self.manager.async_init(("home", "zone"), context=context))

    async def edit(self, step):
        await self.add(source="reconfigure", subentry_id="lounge")
        await self.answer(next_step_id=step)
        return self


class TankForms(Forms):
    def __init__(self, hass):
        super().__init__(hass, hass.config_entries.subentries, TEXTS["config_subentries"]["tank"])

    async def add(self, **context):
        context = {"source": "user", **context}
        return await self._take(self.manager.async_init(("home", "tank"), context=context))

    async def edit(self):
        return await self.add(source="reconfigure", subentry_id="tank")
