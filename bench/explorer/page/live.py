"""Answers of an open page: its inputs start work in the background, and its outputs show how that goes.

The browser numbers the states of each form. An output carries the number that it answers, and the browser
greys it as soon as a control moves, without waiting for us.
"""

import asyncio
import threading
from collections.abc import AsyncIterator, Callable
from functools import partial

from htmltools import Tag, TagChild, tags
from shiny import Session, reactive, render, req

from ..model.answers import Answer, Call
from ..model.background import Status, Work
from ..model.explorer import Explorer
from . import views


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


def offer(name: str, answer: Callable[[], Answer], explorer: Explorer, session: Session) -> None:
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
