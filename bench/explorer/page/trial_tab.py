"""The tab "Your trial" of one open page. Each state of its form names the file that its choices are for."""

from collections.abc import Iterator
from typing import Any

from htmltools import Tag, TagChild, tags
from shiny import Inputs, Session, reactive, render, req

from ..model.background import Status
from ..model.explorer import Explorer
from ..model.uploads import Comparison
from . import views
from .live import LiveAnswer, offer
from .menus import menus as reading_menus


def compare_the_file(explorer: Explorer, input: Inputs, session: Session) -> None:
    live = LiveAnswer(explorer, "trial", "reading", session)

    @reactive.effect
    def _read() -> None:
        serial, state = input.reading()["serial"], input.reading()["values"]

        def read(*place: Any) -> Iterator[Comparison]:
            return explorer.upload(str(state["file"])).read(state["chosen"], *place)

        if state["file"]:
            live.start(serial, read)
        else:
            live.clear()

    @render.ui
    def menus() -> Tag:
        def show(status: Status) -> TagChild:
            req(found := status.answer, cancel_output=True)
            return reading_menus(found.options, status.refusal + (found.answer.text if found.answer else ""))

        return live.view(show)

    @render.ui
    def trial_status() -> TagChild:
        req((status := live.status()).busy)
        return views.progress(status, "Reading and comparing")

    @render.ui
    def trial() -> TagChild:
        if (status := live.shown()[1]).answer is None and not status.refusal:
            return tags.p("Drop in a file to see its curves, and every test on it.", class_="note")
        req(status.refusal or status.answer.answer, cancel_output=True)
        found = status.answer
        shown = views.answered("trial", found and found.answer, status.refusal)
        return live.view(lambda _: [shown, views.hints(found.hints) if found and found.hints else None])

    offer("trial", lambda: req(req(live.shown()[1].answer).answer), explorer, session)
