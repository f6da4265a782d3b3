"""What the flows of a zone and of a tank have in common."""

from homeassistant.config_entries import ConfigSubentry, ConfigSubentryFlow, SubentryFlowResult
from homeassistant.const import CONF_NAME

from ..core.protocol.messages import MAX_ZONES
from .forms import Answers


class LoadFlow(ConfigSubentryFlow):
    """Holds the answers so far, and the subentry that they will replace, if any."""

    def __init__(self) -> None:
        self._data: Answers = {}
        self._editing: ConfigSubentry | None = None

    def _abort_if_full(self) -> SubentryFlowResult | None:
        if len(self._get_entry().subentries) < MAX_ZONES:
            return None
        most = {"most": str(MAX_ZONES)}
        return self.async_abort(reason="too_many_zones", description_placeholders=most)

    def _save(self) -> SubentryFlowResult:
        title = self._data.pop(CONF_NAME).strip()
        if self._editing is None:
            return self.async_create_entry(title=title, data=self._data)
        return self.async_update_and_abort(
            self._get_entry(), self._editing, title=title, data=self._data
        )
