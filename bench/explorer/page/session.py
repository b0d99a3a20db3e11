"""One open page: its inputs start work in the background, and its outputs show the status.

The browser numbers the states of each form. An output carries the number that it answers, and the browser
greys it as soon as a control moves, without waiting for us.
"""

import asyncio
import threading
from collections.abc import AsyncIterator, Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

from htmltools import Tag, TagChild, TagList, tags
from shiny import Inputs, Outputs, Session, reactive, render, req

from ..model.answers import Answer, Call
from ..model.background import Status, Work
from ..model.explorer import Explorer
from ..model.uploads import Upload
from . import views
from .menus import menus as reading_menus


class LiveAnswer:
    """The status of background work as reactive values. `shown` changes only with an answer or a refusal."""

    def __init__(self, explorer: Explorer, purpose: str, form: str, session: Session) -> None:
        self._background, self._form, self._loop = (
            explorer.background(purpose),
            form,
            asyncio.get_running_loop(),
        )
        self.status = reactive.value(Status(busy=False))
        self.shown = reactive.value((0, Status(busy=False)))
        self._started = self._received = 0
        session.on_ended(threading.Thread(target=self._background.close, daemon=True).start)

    def start(self, serial: int, work: Work) -> None:
        self._started += 1
        self._background.start(work, partial(self._tell, self._started, serial))

    def clear(self) -> None:
        self._background.stop()
        self._received = self._started + 1
        self.status.set(Status(busy=False))
        self.shown.set((0, Status(busy=False)))

    def _tell(self, turn: int, serial: int, status: Status) -> None:
        if not self._loop.is_closed():
            asyncio.run_coroutine_threadsafe(self._receive(turn, serial, status), self._loop)

    async def _receive(self, turn: int, serial: int, status: Status) -> None:
        async with reactive.lock():
            if turn >= self._received:
                self._received = turn
                with reactive.isolate():
                    fresh = status.answer is not None and status.answer is not self.shown()[1].answer
                self.status.set(status)
                if fresh or status.refusal:
                    self.shown.set((serial, status))
                await reactive.flush()

    def view(self, show: Callable[[Status], TagChild]) -> Tag:
        serial, status = self.shown()
        req(content := show(status))
        return tags.div(content, data_answers=self._form, data_serial=serial)


def _offer(name: str, answer: Callable[[], Answer], explorer: Explorer, session: Session) -> None:
    """The report and the button that `views.repeat` puts below an answer."""
    keeping, kept = LiveAnswer(explorer, "keep", "", session), list[Call]()

    @session.output(id=f"{name}_report")
    @render.download_button(filename="report.html")
    async def _report() -> AsyncIterator[bytes]:
        yield await asyncio.to_thread(answer().report)

    @reactive.effect
    @reactive.event(session.input[f"{name}_keep"])
    def _keep() -> None:
        if not keeping.status().busy and (answer().call not in kept or keeping.status().refusal):
            kept[:] = [answer().call]
            keeping.status.set(Status())
            keeping.start(0, partial(answer().keep, explorer.db))

    @session.output(id=f"{name}_kept")
    @render.ui
    def _kept() -> TagChild:
        if (status := keeping.status()).busy:
            return views.progress(status, "Storing")
        req(answer().call in kept)
        return views.refusal(status.refusal) if status.refusal else tags.span(status.answer, role="status")


def _design(explorer: Explorer, input: Inputs, session: Session) -> None:
    rates, plots, plan = (
        LiveAnswer(explorer, name, "design", session) for name in ("figures", "plots", "advice")
    )

    def ask(live: LiveAnswer, question: str, *arguments: Any) -> None:
        state = input.design()
        live.start(
            state["serial"],
            lambda *place: getattr(explorer.design_at(state["values"]), question)(*arguments, *place),
        )

    @reactive.effect
    def _simulate() -> None:
        ask(rates, "figures")
        plan.clear()

    @reactive.effect
    def _draw() -> None:
        ask(plots, "plots", int(input.another()))

    @reactive.effect
    @reactive.event(input.size)
    def _size() -> None:
        plan.clear()
        ask(plan, "size", float(input.power()), str(input.solve()))

    @reactive.effect
    @reactive.event(input.choose)
    def _choose() -> None:
        plan.clear()
        ask(plan, "choose")

    @reactive.effect
    @reactive.event(input.stop)
    def _stop() -> None:
        plan.clear()

    def curves(name: str, status: Status) -> TagChild:
        if name in (status.answer or ()):
            return [views.part(each) for each in status.answer[name]]
        req(status.refusal, cancel_output=True)  # the earlier picture stays, greyed, until this one comes
        return tags.p(status.refusal, class_="note")

    @render.ui
    def truth() -> Tag:
        return plots.view(partial(curves, "truth"))

    @render.ui
    def sample() -> Tag:
        return plots.view(partial(curves, "sample"))

    @render.ui
    def figures() -> Tag:
        return rates.view(
            lambda status: (
                views.refusal(status.refusal)
                if status.refusal
                else status.answer and views.figures(status.answer)
            )
        )

    @render.ui
    def figures_status() -> TagChild:
        done = status.answer.reps if (status := rates.status()).answer else 0
        req(status.busy and done < explorer.reps)
        doing = f"Sharpening: {done:,} of {explorer.reps:,} trials" if done else "Simulating"
        return views.progress(status, doing, done / explorer.reps)

    @render.ui
    def words() -> Tag:
        return rates.view(lambda status: tags.p(" ".join(req(status.answer).words)))

    @render.ui
    def repeat() -> Tag:
        def command(status: Status) -> TagChild:
            found = req(status.answer)
            return views.repeat("figures", found.answer, found.reps == found.wanted)

        return rates.view(command)

    @render.download_button(filename=lambda: explorer.design_at(input.design()["values"]).file_name)
    def scenario() -> Iterator[str]:
        yield explorer.design_at(input.design()["values"]).text

    @render.ui
    def advice_status() -> TagChild:
        req((status := plan.status()).busy)
        return views.progress(status, f"Round {status.step} of the search" if status.step else "Starting")

    @render.ui
    def advice() -> Tag:
        return plan.view(lambda status: _answered("advice", status.answer, status.refusal))

    _offer("figures", lambda: req(rates.shown()[1].answer).answer, explorer, session)
    _offer("advice", lambda: req(plan.shown()[1].answer), explorer, session)


def _answered(name: str, answer: Answer | None, refusal: str) -> TagChild:
    if refusal or answer is None:
        return refusal and views.refusal(refusal)
    return TagList(*map(views.part, answer.parts), views.repeat(name, answer))


def _trial(explorer: Explorer, input: Inputs, session: Session) -> None:
    live, uploads = LiveAnswer(explorer, "trial", "reading", session), list[Upload]()

    def discard() -> None:
        while uploads:
            uploads.pop().discard()

    @reactive.effect
    @reactive.event(input.file)
    def _arrived() -> None:
        file = input.file()[0]
        discard()

        def read(*place: Any) -> Any:
            uploads.append(explorer.upload(Path(file["datapath"]), file["name"]))
            return uploads[-1].read({}, *place)

        live.start(input.reading()["serial"], read)

    @reactive.effect
    @reactive.event(input.reading)
    def _changed() -> None:
        if uploads and (state := input.reading())["values"] is not None:
            live.start(state["serial"], partial(uploads[-1].read, state["values"]))

    @render.ui
    def menus() -> TagChild:
        serial, status = live.shown()
        with reactive.isolate():  # menus that answer an earlier state would undo the latest choice
            req(status.answer and serial == input.reading()["serial"], cancel_output=True)
        req(status.answer.answer or status.refusal, cancel_output=True)
        return reading_menus(status.answer, status.refusal)

    @render.ui
    def trial_status() -> TagChild:
        req((status := live.status()).busy)
        return views.progress(status, "Reading and comparing")

    @render.ui
    def trial() -> TagChild:
        if (status := live.shown()[1]).answer is None and not status.refusal:
            return tags.p("Drop in a file to see its curves, and every test on it.", class_="note")
        req(status.refusal or status.answer.answer, cancel_output=True)
        return live.view(
            lambda status: _answered("trial", status.answer and status.answer.answer, status.refusal)
        )

    session.on_ended(discard)
    _offer("trial", lambda: req(req(live.shown()[1].answer).answer), explorer, session)


def session(explorer: Explorer, input: Inputs, output: Outputs, session: Session) -> None:
    _design(explorer, input, session)
    _trial(explorer, input, session)
