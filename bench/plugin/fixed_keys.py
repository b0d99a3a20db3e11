"""A spec with the numbers that a protocol fixes, such as its margin, written into it."""

from collections.abc import Mapping

from .specs import Spec, parse_spec


def exact_text(value: float) -> str:
    """The shortest text that is read back as this number."""
    return repr(float(value)).removesuffix(".0")


def text_with(text: str, values: Mapping[str, float]) -> str:
    """The values take the place of any that the text has under their keys."""
    name, *settings = text.split(":")
    kept = [each for each in settings if each.partition("=")[0].strip() not in values]
    return ":".join([name, *kept, *(f"{key}={exact_text(value)}" for key, value in values.items())])


def spec_with(spec: Spec, values: Mapping[str, float]) -> Spec:
    return parse_spec(text_with(spec.text, values), spec.method) if values else spec
