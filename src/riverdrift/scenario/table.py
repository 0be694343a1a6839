"""The base of every scenario table: frozen, validated, and with errors that name the key."""

import difflib
import keyword
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any, ClassVar

import pydantic

from riverdrift.errors import InputError

if TYPE_CHECKING:
    # Fields hold SI floats but accept strings, which the constructors that pydantic declares would forbid.
    _Model: Any
else:
    _Model = pydantic.BaseModel


class KeyedError(InputError):
    """Bad values, each with the dotted key that holds it."""

    def __init__(self, *faults: tuple[str, str]) -> None:
        super().__init__(*faults)
        self.faults = faults

    def __str__(self) -> str:
        return "\n".join(f"{key}: {fault}" if key else fault for key, fault in self.faults)


def suggestion(word: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown word."""
    choices = list(known)
    close = difflib.get_close_matches(word, choices, n=1)
    return f"did you mean {close[0]!r}?" if close else f"the choices are: {', '.join(choices)}"


def key_of(field: str) -> str:
    """As it is written in a file."""
    return field.removesuffix("_")


class Table(_Model):
    """A table of a scenario. `positional` names the key that may be given without its name."""

    model_config = pydantic.ConfigDict(frozen=True, extra="forbid", defer_build=True, use_attribute_docstrings=False)
    positional: ClassVar[str | None] = None

    def __init__(self, first: Any = None, /, **values: Any) -> None:
        if first is not None:
            if self.positional is None:
                raise TypeError(f"{type(self).__name__} takes keyword arguments only")
            values[self.positional] = first
        folded = {self._field_of(key): value for key, value in values.items()}
        if len(folded) < len(values):
            raise InputError(f"has a key twice, in different letter case: {', '.join(values)}")
        try:
            super().__init__(**folded)
        except pydantic.ValidationError as error:
            raise KeyedError(*self._explain(error)) from None

    @classmethod
    def _field_of(cls, key: str) -> str:
        """A key that is a word of Python's has an underscore after it."""
        key = key.strip().lower()
        return f"{key}_" if keyword.iskeyword(key) and f"{key}_" in cls.model_fields else key

    @classmethod
    def _explain(cls, error: pydantic.ValidationError) -> Iterator[tuple[str, str]]:
        for item in error.errors():
            key = ".".join(map(str, item["loc"]))
            cause = item.get("ctx", {}).get("error")
            if isinstance(cause, KeyedError):
                yield from ((".".join(filter(None, (key, inner))), fault) for inner, fault in cause.faults)
            elif cause is not None:
                yield key, str(cause)
            elif item["type"] == "extra_forbidden":
                yield key, f"is not a key of this table; {suggestion(key, map(key_of, cls.model_fields))}"
            elif item["type"] == "missing":
                yield key, "is required"
            elif item["type"] in ("model_type", "dict_type"):
                yield key, f"should be a table, not {item['input']!r}"
            else:
                message = item["msg"].removeprefix("Input ").replace("a valid tuple", "a list")
                yield key, f"{message}, not {item['input']!r}"

    def given(self, *keys: str) -> list[str]:
        """Those of `keys` that the user stated."""
        return [key for key in keys if key in self.model_fields_set and getattr(self, key) is not None]

    def refuse(self, keys: Iterable[str], reason: str, prefix: str = "") -> None:
        """Raise if any of `keys` was stated."""
        if stated := self.given(*keys):
            raise KeyedError(*((prefix + key, reason) for key in stated))
