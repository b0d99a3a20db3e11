"""Menus and tick boxes. Our own script reads them, a whole form at a time."""

from collections.abc import Mapping

from htmltools import Tag, TagAttrs, TagChild, tags

UNBOUND: TagAttrs = {"data-shiny-no-bind-input": "", "autocomplete": "off"}
"""Neither Shiny nor the browser's memory of forms is to touch the field."""


def menu(
    name: str | None,
    choices: Mapping[str, str],
    chosen: object,
    ruled_out: Mapping[str, str] | None = None,
    **attributes: str | bool | None,
) -> Tag:
    reasons = ruled_out or {}
    options = [
        tags.option(text, value=key, selected=key == chosen, disabled=key in reasons, title=reasons.get(key))
        for key, text in choices.items()
    ]
    return tags.select(UNBOUND, {"name": name, "class": "form-select form-select-sm", **attributes}, *options)


def tick(name: str | None, value: str, ticked: bool, *label: TagChild, id: str | None = None) -> Tag:
    box = tags.input(
        UNBOUND, type="checkbox", id=id, name=name, value=value, checked=ticked, class_="form-check-input"
    )
    return tags.label(box, tags.span(*label), class_="tick")


def button(label: str, kind: str = "outline-primary", **attributes: str | bool | None) -> Tag:
    return tags.button({"type": "button", "class": f"btn btn-sm btn-{kind}", **attributes}, label)
