"""Answers as HTML. Every text goes through htmltools, which escapes it."""

import json
from urllib.parse import quote

from htmltools import Tag, TagChild, TagList, tags
from shiny import ui

from ...reporting.documents.document import Section
from ..model.answers import Answer, Picture
from ..model.applying import Sized
from ..model.background import Status
from ..model.figures import Figures, MethodRates, Rate
from .layout import plain_name
from .widgets import button


def refusal(message: str) -> Tag:
    return tags.p(message, class_="refusal", role="alert")


def progress(status: Status, doing: str, done: float | None = None) -> Tag:
    bar = tags.progress(value=f"{status.done if done is None else done:.3f}", aria_label=doing)
    return tags.div(bar, tags.span(status.message or doing), class_="status")


def _section(section: Section) -> TagList:
    def row(cell: str, texts: list[str]) -> Tag:
        return tags.tr(
            [Tag(cell, text, class_="text" if section.is_text(at) else None) for at, text in enumerate(texts)]
        )

    head, body = row("th", list(section.headers)), [row("td", list(texts)) for texts in section.rows]
    return TagList(
        tags.h3(section.title) if section.title else None,
        [tags.p(text) for text in section.text],
        tags.div(tags.table(tags.thead(head), tags.tbody(body)), class_="scroll") if body else None,
        tags.pre(section.verbatim) if section.verbatim else None,
        [tags.p(note, class_="note") for note in section.notes],
    )


def part(item: Section | Picture) -> TagChild:
    if isinstance(item, Section):
        return _section(item)
    image = tags.img(src=item.source, alt=item.caption or "Curves of both arms over time")
    return tags.figure(image, tags.figcaption(item.caption), style=f"--inches: {item.inches:.1f}")


def repeat(name: str, answer: Answer, finished: bool = True) -> TagList:
    """The command behind an answer; once it is finished, its report and the button that keeps it."""
    style = "btn-sm btn-outline-primary"
    tools = tags.div(
        _download(*answer.file, "Download its scenario") if answer.file else None,
        ui.download_button(f"{name}_report", "Download the report", class_=style),
        ui.input_action_button(f"{name}_keep", "Keep this run", class_=style),
        ui.output_ui(f"{name}_kept"),
        class_="tools",
    )
    return TagList(tags.pre(answer.call.line, class_="command"), tools if finished else None)


def _apply(size: Sized) -> Tag:
    label = f"Apply {size.size} for {size.method}"
    if size.reason:
        return button(label, disabled=True, title=size.reason)
    return button(label, data_apply=json.dumps(size.values))


def answered(name: str, answer: Answer | None, refused: str) -> TagChild:
    """The buttons that apply sizes come straight after the first part, which is their table."""
    if refused or answer is None:
        return refused and refusal(refused)
    parts = [part(each) for each in answer.parts]
    if answer.sizes:
        reasons = dict.fromkeys(each.reason for each in answer.sizes if each.reason)
        notes = [tags.span(each, class_="note") for each in reasons]
        parts.insert(1, tags.div(*map(_apply, answer.sizes), *notes, class_="tools"))
    return TagList(*parts, repeat(name, answer))


def hints(followed: dict[str, dict[str, list[str]]]) -> Tag:
    buttons = [button(f"Give {flags}", data_hint=json.dumps(chosen)) for flags, chosen in followed.items()]
    return tags.div(*buttons, class_="tools")


def _download(name: str, text: str, label: str, id: str | None = None) -> Tag:
    """The link holds the file itself, so it cannot fail or give another design."""
    source, style = f"data:application/toml;charset=utf-8,{quote(text)}", "btn btn-sm btn-outline-primary"
    return tags.a(label, id=id, href=source, download=name, class_=style)


def scenario(name: str, text: str) -> Tag:
    return tags.div(_download(name, text, "Download the scenario", "scenario"), class_="tools")


def no_scenario(reason: str) -> Tag:
    disabled = button("Download the scenario", id="scenario", disabled=True)
    return tags.div(tags.span(reason, class_="note"), disabled, class_="tools")


def _number(rate: Rate, after: str = "") -> TagList:
    low, high = min(100 * rate.low, 99.9), max(100 * rate.high, 0.1)  # never "0.0 to 0.0"
    interval = tags.span(f"{low:.1f} to {high:.1f}", class_="note")
    return TagList(tags.b(f"{100 * rate.value:.1f}%"), after, interval)


def _test(test: MethodRates) -> Tag:
    name = tags.th(plain_name(test.summary), tags.code(test.spec), scope="row", title=test.summary)
    bar: TagChild = None
    if rate := test.rate:
        place = f"--value: {rate.value:.2%}; --low: {rate.low:.2%}; --high: {rate.high:.2%}"
        bar = tags.div(class_="bar other" if test.instead else "bar", style=place)
    notes = [
        tags.p(test.instead, class_="instead") if test.instead else None,
        tags.p(tags.b("Weakness: "), test.weakness, class_="weakness") if test.weakness else None,
        tags.p(" ".join(test.remarks), class_="note") if test.remarks else None,
    ]
    return tags.tr(
        name,
        tags.td(bar, *notes),
        tags.td(_number(test.rate) if test.rate else None, class_="power"),
        tags.td(
            _number(test.error, f" {test.verdict}") if test.error else None, class_=f"error {test.outcome}"
        ),
        data_spec=test.spec,
    )


def figures(found: Figures) -> TagList:
    head = tags.tr(tags.th("Test"), tags.th(found.heading), tags.th(), tags.th("Type I error"))
    legend = (
        f"{found.design} The ranges are 95% Monte Carlo intervals from {found.reps:,} simulated trials. "
        "The lines across the bars are at 80% and 90%."
    )
    return TagList(
        tags.div(*map(part, found.preface), class_="preface") if found.preface else None,
        [tags.p(each, class_="warning") for each in found.warnings],
        tags.table(
            tags.thead(head), tags.tbody(*map(_test, found.tests)), class_="rates", data_reps=found.reps
        ),
        tags.p(legend, class_="note"),
        [part(each) for each in found.details],
    )
