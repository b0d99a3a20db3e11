"""Reading TOML into models that refuse unknown keys and wrong types."""

import re
import reprlib
import tomllib
import typing
from itertools import islice
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator

from .errors import BenchError, unknown

MOST_LEVELS = 500
"""How deep tables and lists may lie within each other; Python's stack holds twice as many calls."""
_LONG_KEY = re.compile(rf"^[ \t\[]*+(?:[\w-]++\.){{{MOST_LEVELS}}}", re.MULTILINE)


class Strict(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, frozen=True, allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, values: Any) -> Any:
        for key in values if isinstance(values, dict) else ():
            if key not in cls.model_fields:
                raise unknown("key", key, cls.model_fields)
        for key, value in values.items() if isinstance(values, dict) else ():
            if not isinstance(value, str):
                continue
            annotation = cls.model_fields[key].annotation
            options = (annotation, *typing.get_args(annotation))
            words = [
                word
                for option in options
                if typing.get_origin(option) is typing.Literal
                for word in typing.get_args(option)
            ]
            if words and value not in words:
                raise unknown(key, value, words)
        return values

    def given(self, *keys: str) -> list[str]:
        return [key for key in keys if getattr(self, key) is not None]


M = TypeVar("M", bound=BaseModel)


def too_deep(where: object) -> BenchError:
    return BenchError(
        f"{where} is nested too deeply: the limit is {MOST_LEVELS} levels of tables and lists, or fewer "
        "within brackets. For a mixture of mixtures, list all the components in one."
    )


def check_depth(values: Any, where: object) -> None:
    """Level by level, since whatever recurses would fail first."""
    level = [values]
    for _ in range(MOST_LEVELS + 1):
        holders = {id(each): each for each in level if isinstance(each, dict | list)}.values()
        if not holders:
            return
        level = [item for each in holders for item in (each.values() if isinstance(each, dict) else each)]
    raise too_deep(where)


def validated(model: type[M], values: Any, where: str) -> M:
    check_depth(values, where)
    try:
        return model.model_validate(values)
    except ValidationError as failure:
        problems: dict[str, str] = {}
        for error in failure.errors():
            # pydantic adds the branch of a union, such as `list[float]`, to the path.
            path = [str(part) for part in error["loc"] if isinstance(part, int) or _is_key(part)]
            message = error["msg"].removeprefix("Value error, ").rstrip(".")
            if error["type"] == "missing":
                message = "this key is required"
            elif error["type"] in ("model_type", "dict_type"):
                message = f"must be a table, written [{'.'.join(path)}]"
            elif error["type"] == "too_long":
                most = error["ctx"]["max_length"]
                message = f"has {len(error['input']):,} entries, more than the limit of {most:,}"
            elif error["type"] != "value_error":
                message = f"{message.replace('Input should', 'must')}, not {reprlib.repr(error['input'])}"
            problems.setdefault(".".join(path), message)
        deepest = (path for path in problems if not any(other.startswith(f"{path}.") for other in problems))
        listed = "; ".join(
            f"{path}: {problems[path]}" if path else problems[path] for path in islice(deepest, 4)
        )
        raise BenchError(f"{where}: {listed}.") from None


def _is_key(part: str) -> bool:
    return "[" not in part and not part.startswith("constrained-") and part not in ("int", "float", "str")


def read_toml(path: Path) -> dict[str, Any]:
    try:
        content = path.read_bytes()
        text = content.decode("utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except OSError as error:
        raise BenchError(f"Cannot read {path}: {error.strerror}.") from None
    except UnicodeDecodeError:
        raise BenchError(f"{path} is not UTF-8 text; save it as UTF-8.") from None
    if _LONG_KEY.search(text):  # the parser's time and memory grow with the square of a key's parts
        raise too_deep(path)
    try:
        table = tomllib.loads(text)
    except ValueError as error:  # bad syntax, or a number of thousands of digits
        raise BenchError(f"{path} is not valid TOML: {str(error).partition(': value has')[0]}.") from None
    except RecursionError:
        raise too_deep(path) from None
    check_depth(table, path)
    return table
