"""What every section of the config shares."""

from pydantic import BaseModel, ConfigDict


class ConfigSection(BaseModel):
    """Refuses unknown settings, numbers in quotes, and NaN."""

    model_config = ConfigDict(frozen=True, strict=True, extra="forbid", allow_inf_nan=False)
