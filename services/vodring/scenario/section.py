"""The base of every table in a scenario, and the one place that turns a validation error into a message."""

import difflib
from collections.abc import Iterable, Mapping
from typing import Any, Self, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator

from vodring.errors import InputError


class UnknownKeyError(ValueError):
    def __init__(self, key: str, known: Iterable[str]) -> None:
        super().__init__(f"unknown key; {suggest(key, known)}")
        self.key = key


def suggest(word: str, known: Iterable[str]) -> str:
    choices = list(known)
    nearest = difflib.get_close_matches(word.lower(), choices, n=1)
    if nearest:
        return f'did you mean "{nearest[0]}"?'
    if not choices:
        return "there are none to choose from"
    return "choose from " + ", ".join(choices[:30]) + (", ..." if len(choices) > 30 else "")


def check_name(name: str) -> str:
    """Of a site or a kind of viewer, which labels results and metrics."""
    if not name.strip() or len(name) > 64 or not name.isprintable():
        raise ValueError(f"{name!r} must be 1 to 64 printable characters")
    return name


class Section(BaseModel):
    """A table whose keys are all optional. An unknown key is an error that suggests the nearest."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, table: Any) -> Any:
        if isinstance(table, Mapping):
            for key, value in table.items():
                takes_tables = cls.model_config.get("extra") == "allow" and isinstance(value, Mapping)
                if key not in cls.model_fields and not takes_tables:
                    raise UnknownKeyError(key, cls._homes_of(key) or cls.model_fields)
        return table

    @classmethod
    def _homes_of(cls, key: str) -> list[str]:
        """Where a key that was put one level too high belongs."""
        tables = ((name, field.annotation) for name, field in cls.model_fields.items())
        return [f"{name}.{key}" for name, table in tables if key in getattr(table, "model_fields", ())]

    def require(self, condition: object, problem: str) -> Self:
        if not condition:
            raise ValueError(problem)
        return self


S = TypeVar("S", bound=Section)


def validate(section: type[S], table: Mapping[str, Any], source: str, prefix: str = "") -> S:
    """Read `table`, or raise one message: "`source`: dotted.key: what is wrong"."""
    try:
        return section.model_validate(table)
    except ValidationError as invalid:
        error = invalid.errors()[0]
    cause = error.get("ctx", {}).get("error")
    path = [*error["loc"], cause.key] if isinstance(cause, UnknownKeyError) else error["loc"]
    key = (prefix + "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in path)).lstrip(".")
    if cause is not None:
        problem = str(cause)
    elif error["type"] == "missing":
        problem = "is required"
    elif error["type"] in ("model_type", "dict_type"):
        problem = f"should be a table, like [{key}], not {error['input']!r}"
    elif error["type"] == "tuple_type":
        tables = isinstance(error["input"], Mapping)
        problem = f"write [[{key}]], with two brackets" if tables else f"should be a list, not {error['input']!r}"
    else:
        problem = f"{error['msg'].removeprefix('Input ')}, not {error['input']!r}"
    raise InputError(": ".join(part for part in (source, key, problem) if part))


def dotted(table: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Nested tables as one, with dotted keys."""
    flat: dict[str, Any] = {}
    for key, value in table.items():
        flat |= dotted(value, f"{prefix}{key}.") if isinstance(value, Mapping) else {f"{prefix}{key}": value}
    return flat
