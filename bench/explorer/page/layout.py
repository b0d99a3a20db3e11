"""The page before any answer: the controls, and the places where the answers go."""

import re
from itertools import groupby

from htmltools import HTMLDependency, Tag, TagAttrs, TagChild, tags
from shiny import ui

from ..model.controls import Control
from ..model.explorer import Explorer
from ..model.uploads import MAX_BYTES

_UNUSED = ("bootstrap-datepicker", "ionrangeslider", "selectize", "shiny-busy-indicators")
"""Parts of Shiny that an empty, later version replaces. Two have inline scripts, which we forbid."""


def plain_name(summary: str) -> str:
    """A method's summary without its citation and its details."""
    return re.split(r"[:,] |\.$", re.sub(r" \([^)]*\d{4}[^)]*\)", "", summary))[0]


def menu(name: str, choices: dict[str, str], chosen: object, **attributes: str | bool | None) -> Tag:
    options = [tags.option(text, value=key, selected=key == chosen) for key, text in choices.items()]
    return tags.select({"name": name, "class": "form-select form-select-sm", **attributes}, *options)


def tick(name: str, value: str | None, ticked: bool, *label: TagChild, id: str | None = None) -> Tag:
    box = tags.input(
        type="checkbox", id=id, name=name, value=value, checked=ticked, class_="form-check-input"
    )
    return tags.label(box, tags.span(*label), class_="tick")


def _control(control: Control) -> Tag:
    """A slider has a box beside it, which holds the value and takes any that is typed."""
    key, fixed = control.key, bool(control.reason)
    parts = [tags.label(control.label, id=f"{key}-label", for_=f"design-{key}")]
    if control.choices:
        parts.append(menu(key, dict(control.choices), control.value, id=f"design-{key}", disabled=fixed))
    else:
        value = "" if fixed else f"{control.value:.10g}"
        span: TagAttrs = {
            "min": f"{control.low:g}",
            "max": f"{control.high:.10g}",
            "step": f"{control.step:g}",
        }
        parts += [
            tags.input(type="number", id=f"design-{key}", name=key, value=value, step="any", disabled=fixed),
            tags.span(control.unit, class_="unit"),
            tags.input(span, type="range", value=value, disabled=fixed, aria_labelledby=f"{key}-label"),
        ]
    return tags.div(*parts, class_="control", data_unused_at=" ".join(control.unused_at) or None)


def _controls(explorer: Explorer) -> Tag:
    groups = []
    for title, members in groupby(explorer.controls.all, lambda control: control.group):
        controls = list(members)
        reasons = [tags.p(each, class_="note") for each in dict.fromkeys(c.reason for c in controls) if each]
        groups.append(tags.fieldset(tags.legend(title), *map(_control, controls), *reasons))
    origin = explorer.title and tags.p(f"From {explorer.title}. {explorer.remark}", class_="note")
    return tags.aside(origin, *groups, data_form="design", aria_label="Design")


def _tests(explorer: Explorer) -> Tag:
    boxes = [
        tick(
            "tests",
            each.text,
            each in explorer.ticked,
            plain_name(each.method.summary or each.method.name),
            tags.code(each.text),
        )
        for each in explorer.offered
    ]
    summary = tags.summary("Tests", class_="btn btn-sm btn-outline-primary")
    return tags.details(summary, tags.div(*boxes, class_="ticks"), class_="tests", data_form="design")


def _card(title: TagChild, tool: TagChild, *body: TagChild, **attributes: str) -> Tag:
    return tags.section({"class": "panel", **attributes}, tags.header(tags.h2(title), tool), *body)


def _button(id: str, label: str, kind: str = "outline-primary") -> Tag:
    return ui.input_action_button(id, label, class_=f"btn-sm btn-{kind}")


def _design(explorer: Explorer) -> Tag:
    powers = {"0.8": "80% power", "0.85": "85% power", "0.9": "90% power", "0.95": "95% power"}
    unknowns = {"patients": "in patients", "events": "in events", "time": "in time"}
    asking = tags.div(
        _button("stop", "Stop"),
        _button("size", "Find the sample size", "primary"),
        menu("power", powers, "0.9", id="power", aria_label="The power to reach"),
        menu("solve", unknowns, "patients", id="solve", aria_label="What to solve for"),
        _button("choose", "Choose a test", "primary ms-3"),
        class_="tools",
    )
    saving = ui.download_button("scenario", "Download the scenario", class_="btn-sm btn-outline-primary")
    return tags.div(
        _controls(explorer),
        tags.main(
            _card("True curves", None, ui.output_ui("truth")),
            _card("One simulated trial", _button("another", "Another trial"), ui.output_ui("sample")),
            _card(
                "What the tests find",
                tags.div(ui.output_ui("figures_status"), _tests(explorer), class_="tools"),
                ui.output_ui("figures"),
                class_="wide",
            ),
            _card("Plan the trial", asking, *map(ui.output_ui, ("advice_status", "advice")), class_="wide"),
            _card("Repeat these figures", saving, *map(ui.output_ui, ("words", "repeat")), class_="wide"),
        ),
        class_="sheet",
    )


def _trial() -> Tag:
    upload = ui.input_file("file", "A file with a row for each patient", placeholder="or drop it anywhere")
    note = "CSV, Excel, R, SAS, Stata, SPSS or CDISC. The file does not leave this computer."
    return tags.div(
        tags.aside(
            tags.div(upload, data_limit=MAX_BYTES),
            tags.p(note, class_="note"),
            tags.p(f"That file is over the limit of {MAX_BYTES // 2**20:,} MB.", id="too-large", hidden=True),
            tags.div(ui.output_ui("menus"), data_form="reading"),
            aria_label="File",
        ),
        tags.main(
            _card("The comparison", ui.output_ui("trial_status"), ui.output_ui("trial"), class_="wide")
        ),
        class_="sheet",
    )


def page(explorer: Explorer) -> Tag:
    return ui.page_bootstrap(
        ui.head_content(
            tags.link(rel="icon", href="data:,"),
            tags.link(rel="stylesheet", href="explore.css"),
            tags.script(src="explore.js", defer=True),
        ),
        [HTMLDependency(name, "9999") for name in _UNUSED],
        tags.h1("survbench"),
        tags.p("bench explore has ended, so nothing here is current.", id="ended", role="alert", hidden=True),
        ui.navset_underline(ui.nav_panel("Design", _design(explorer)), ui.nav_panel("Your trial", _trial())),
        title="survbench",
        lang="en",
    )
