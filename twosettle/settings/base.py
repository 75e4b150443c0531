"""What every group of settings shares."""

from pydantic import BaseModel, ConfigDict


class SettingsGroup(BaseModel):
    # Each field's docstring becomes its line in the reference page.
    model_config = ConfigDict(frozen=True, extra="forbid", use_attribute_docstrings=True)
