"""The base classes of what users send and of what they get back."""

from difflib import get_close_matches
from typing import Any

from pydantic import BaseModel, ConfigDict, model_validator

from bdca_tabular.wording import shown


class Strict(BaseModel):
    """Input from a user: no unknown field, no `true` or `"1"` for a number, no NaN."""

    model_config = ConfigDict(
        extra="forbid", strict=True, allow_inf_nan=False, use_attribute_docstrings=True
    )

    @model_validator(mode="before")
    @classmethod
    def _refuse_first_unknown_field(cls, fields: Any) -> Any:
        """Left to itself, pydantic would build an error for each of a million unknown fields."""
        known = cls.model_fields
        for name in fields if isinstance(fields, dict) else ():
            if name not in known:
                similar = get_close_matches(str(name)[:40], known, n=1)
                hint = f"; did you mean {similar[0]}?" if similar else ""
                raise ValueError(f"unknown field {shown(name)}{hint}")
        return fields


class Output(BaseModel):
    """Output to a user."""

    model_config = ConfigDict(from_attributes=True, use_attribute_docstrings=True)


class Notice(Output):
    """A warning: a stable code, and a sentence for people."""

    code: str
    detail: str
