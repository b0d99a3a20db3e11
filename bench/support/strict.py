"""Reading TOML into models that refuse unknown keys and wrong types."""

import tomllib
import typing
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator

from ..errors import BenchError, unknown


class Strict(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, frozen=True, allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, values: Any) -> Any:
        for key in values if isinstance(values, dict) else ():
            if key not in cls.model_fields:
                raise unknown("key", key, cls.model_fields)
        for key, field in cls.model_fields.items() if isinstance(values, dict) else ():
            options = (field.annotation, *typing.get_args(field.annotation))
            words = [
                word
                for option in options
                if typing.get_origin(option) is typing.Literal
                for word in typing.get_args(option)
            ]
            if words and isinstance(values.get(key), str) and values[key] not in words:
                raise unknown(key, values[key], words)
        return values

    def given(self, *keys: str) -> list[str]:
        return [key for key in keys if getattr(self, key) is not None]


M = TypeVar("M", bound=BaseModel)


def validated(model: type[M], values: Any, where: str) -> M:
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
            elif error["type"] != "value_error":
                message = f"{message.replace('Input should', 'must')}, not {error['input']!r}"
            problems.setdefault(".".join(path), message)
        deepest = [path for path in problems if not any(other.startswith(f"{path}.") for other in problems)]
        listed = "; ".join(f"{path}: {problems[path]}" if path else problems[path] for path in deepest[:4])
        raise BenchError(f"{where}: {listed}.") from None


def _is_key(part: str) -> bool:
    return "[" not in part and not part.startswith("constrained-") and part not in ("int", "float", "str")


def read_toml(path: Path) -> dict[str, Any]:
    try:
        content = path.read_bytes()
        text = content.decode("utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
        return tomllib.loads(text)
    except OSError as error:
        raise BenchError(f"Cannot read {path}: {error.strerror}.") from None
    except UnicodeDecodeError:
        raise BenchError(f"{path} is not UTF-8 text; save it as UTF-8.") from None
    except tomllib.TOMLDecodeError as error:
        raise BenchError(f"{path} is not valid TOML: {error}.") from None
