"""Validated settings, whose mistakes are explained in one sentence."""

from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from .errors import InputError, unknown

MAX_DRAWS = 10_000_000


def _split(value: Any) -> Any:
    """Let "a,b", ["a,b"], ["a", "b"] and a lone value all stand for a list."""
    items = value if isinstance(value, list | tuple) else [value]
    return [
        part
        for item in items
        for part in (map(str.strip, item.split(",")) if isinstance(item, str) else [item])
    ]


CommaSeparated = BeforeValidator(_split)
DrawCount = Annotated[int, Field(ge=1, le=MAX_DRAWS)]
Seed = Annotated[int, Field(ge=0)]


class Options(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    @classmethod
    def parse(cls, values: Mapping[str, Any], prefix: str = "") -> Self:
        """Validate `values`, or raise `InputError`, naming the option as `prefix` + its key."""
        for key in values:
            if key not in cls.model_fields:
                raise unknown("option", prefix + key, [prefix + name for name in cls.model_fields])
        try:
            return cls.model_validate(values)
        except ValidationError as invalid:
            error = invalid.errors()[0]
            if isinstance(cause := error.get("ctx", {}).get("error"), InputError):
                raise cause from None
            name = prefix + "".join(map(str, error["loc"][:1]))
            name = name.replace("_", "-") if prefix == "--" else name
            reason = error["msg"].replace("Input should", "it should")
            raise InputError(f"{name} cannot be {error['input']!r}: {reason}.") from None


class Sampling(Options):
    draws: DrawCount
    seed: Seed


class OptionalSampling(Options):
    draws: Annotated[int, Field(ge=0, le=MAX_DRAWS)]
    seed: Seed
