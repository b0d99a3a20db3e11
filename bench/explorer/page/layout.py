"""The page before any answer: the controls, and the places where the answers go."""

import hashlib
import re
from itertools import groupby

from htmltools import HTMLDependency, Tag, TagAttrs, TagChild, tags
from shiny import ui

from ...reading import MAX_BYTES
from ..model.control import Control
from ..model.explorer import Explorer
from .widgets import UNBOUND, button, menu, tick

_UNUSED = ("bootstrap-datepicker", "ionrangeslider", "selectize", "shiny-busy-indicators")
"""Parts of Shiny that an empty, later version replaces. Two have inline scripts, which we forbid."""


def plain_name(summary: str) -> str:
    """A method's summary without its citation and its details."""
    return re.split(r"[:,] |\.$", re.sub(r" \([^)]*\d{4}[^)]*\)", "", summary))[0]


def _control(control: Control) -> Tag:
    """A slider has a box beside it, which holds the value and takes any that is typed."""
    key, fixed = control.key, bool(control.reason)
    parts = [tags.label(control.label, id=f"{key}-label", for_=f"design-{key}")]
    if control.choices:
        parts.append(
            menu(key, control.choices, control.value, control.ruled_out, id=f"design-{key}", disabled=fixed)
        )
    else:
        value = "" if fixed else f"{control.value:.10g}"
        span: TagAttrs = {
            "min": f"{control.low:g}",
            "max": f"{control.high:.10g}",
            "step": f"{control.step:g}",
        }
        parts += [
            tags.input(
                UNBOUND, type="number", id=f"design-{key}", name=key, value=value, step="any", disabled=fixed
            ),
            tags.span(control.unit, class_="unit"),
            tags.input(
                UNBOUND, span, type="range", value=value, disabled=fixed, aria_labelledby=f"{key}-label"
            ),
        ]
    return tags.div(*parts, class_="control", data_unused_at=" ".join(control.unused_at) or None)


def _controls(explorer: Explorer) -> Tag:
    groups = []
    for title, members in groupby(explorer.controls.all, lambda control: control.group):
        controls = list(members)
        reasons = dict.fromkeys(text for each in controls for text in (each.reason, *each.ruled_out.values()))
        notes = [tags.p(reason, class_="note") for reason in reasons if reason]
        groups.append(tags.fieldset(tags.legend(title), *map(_control, controls), *notes))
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


def _design(explorer: Explorer) -> Tag:
    powers = {"0.8": "80% power", "0.85": "85% power", "0.9": "90% power", "0.95": "95% power"}
    unknowns = {"patients": "in patients", "events": "in events", "time": "in time"}
    asking = tags.div(
        button("Stop", id="stop"),
        button("Find the sample size", "primary", id="size"),
        menu("power", powers, "0.9", id="power", aria_label="The power to reach"),
        menu("solve", unknowns, "patients", id="solve", aria_label="What to solve for"),
        button("Choose a test", "primary ms-3", id="choose"),
        class_="tools",
    )
    another = ui.input_action_button("another", "Another trial", class_="btn-sm btn-outline-primary")
    saving = ui.output_ui("saving")
    return tags.div(
        _controls(explorer),
        tags.main(
            _card("True curves", None, ui.output_ui("truth")),
            _card("One simulated trial", another, ui.output_ui("sample")),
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
    upload = tags.input(UNBOUND, type="file", id="upload", class_="visually-hidden", data_limit=MAX_BYTES)
    note = (
        "It has a row for each patient: CSV, Excel, R, SAS, Stata, SPSS or CDISC. The file does not leave "
        "this computer."
    )
    return tags.div(
        tags.aside(
            tags.label(upload, "Choose a file", class_="btn btn-sm btn-primary btn-file"),
            " or drop it anywhere",
            tags.p(note, class_="note"),
            tags.p(id="upload-refusal", class_="refusal", role="alert", hidden=True),
            tags.p(id="file-name", role="status", hidden=True),
            tick(None, "on", False, "Show all options", id="more"),
            tags.div(id="options"),
            ui.output_ui("menus"),  # which our script takes into the options
            aria_label="File",
        ),
        tags.main(
            _card("The comparison", ui.output_ui("trial_status"), ui.output_ui("trial"), class_="wide")
        ),
        class_="sheet",
    )


def page(explorer: Explorer) -> Tag:
    start = hashlib.sha256(explorer.start.definition.encode()).hexdigest()[:6]
    notices = tags.div(
        [tags.p(each, class_="warning") for each in explorer.problems],
        tags.p(id="address", class_="warning", role="alert", hidden=True),
        id="notices",
    )
    return ui.page_bootstrap(
        ui.head_content(
            tags.link(rel="icon", href="data:,"),
            tags.link(rel="stylesheet", href="explore.css"),
            *(tags.script(src=f"{name}.js", defer=True) for name in ("forms", "design", "trial")),
        ),
        [HTMLDependency(name, "9999") for name in _UNUSED],
        tags.h1("survbench"),
        tags.div("Drop the file to compare the tests on it.", id="drop", hidden=True),
        tags.p(id="connection", role="alert", hidden=True, data_server=explorer.identity, data_start=start),
        ui.navset_underline(
            ui.nav_panel("Design", _design(explorer)), ui.nav_panel("Your trial", _trial()), header=notices
        ),
        title="survbench",
        lang="en",
    )
