"""One open page: its inputs start work in the background, and its outputs show the news.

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
from ..model.lanes import News, Work
from ..model.uploads import Upload
from ..model.workbench import Workbench
from . import views
from .menus import menus as reading_menus


class Feed:
    """A lane's news as reactive values. `shown` changes only with an answer or a refusal."""

    def __init__(self, workbench: Workbench, purpose: str, form: str, session: Session) -> None:
        self._lane, self._form, self._loop = workbench.lane(purpose), form, asyncio.get_running_loop()
        self.status = reactive.value(News(busy=False))
        self.shown = reactive.value((0, News(busy=False)))
        self._started = self._heard = 0
        session.on_ended(threading.Thread(target=self._lane.close, daemon=True).start)

    def start(self, serial: int, work: Work) -> None:
        self._started += 1
        self._lane.start(work, partial(self._tell, self._started, serial))

    def clear(self) -> None:
        self._lane.stop()
        self._heard = self._started + 1
        self.status.set(News(busy=False))
        self.shown.set((0, News(busy=False)))

    def _tell(self, turn: int, serial: int, news: News) -> None:
        if not self._loop.is_closed():
            asyncio.run_coroutine_threadsafe(self._hear(turn, serial, news), self._loop)

    async def _hear(self, turn: int, serial: int, news: News) -> None:
        async with reactive.lock():
            if turn >= self._heard:
                self._heard = turn
                with reactive.isolate():
                    fresh = news.answer is not None and news.answer is not self.shown()[1].answer
                self.status.set(news)
                if fresh or news.refusal:
                    self.shown.set((serial, news))
                await reactive.flush()

    def view(self, show: Callable[[News], TagChild]) -> Tag:
        serial, news = self.shown()
        req(content := show(news))
        return tags.div(content, data_answers=self._form, data_serial=serial)


def _offer(name: str, answer: Callable[[], Answer], workbench: Workbench, session: Session) -> None:
    """The report and the button that `views.repeat` puts below an answer."""
    keeping, kept = Feed(workbench, "keep", "", session), list[Call]()

    @session.output(id=f"{name}_report")
    @render.download_button(filename="report.html")
    async def _report() -> AsyncIterator[bytes]:
        yield await asyncio.to_thread(answer().report)

    @reactive.effect
    @reactive.event(session.input[f"{name}_keep"])
    def _keep() -> None:
        if not keeping.status().busy and (answer().call not in kept or keeping.status().refusal):
            kept[:] = [answer().call]
            keeping.status.set(News())
            keeping.start(0, partial(answer().keep, workbench.db))

    @session.output(id=f"{name}_kept")
    @render.ui
    def _kept() -> TagChild:
        if (news := keeping.status()).busy:
            return views.progress(news, "Storing")
        req(answer().call in kept)
        return views.refusal(news.refusal) if news.refusal else tags.span(news.answer, role="status")


def _design(workbench: Workbench, input: Inputs, session: Session) -> None:
    rates, plots, plan = (Feed(workbench, name, "design", session) for name in ("figures", "plots", "advice"))

    def ask(feed: Feed, question: str, *arguments: Any) -> None:
        state = input.design()
        feed.start(
            state["serial"],
            lambda *place: getattr(workbench.proposal(state["values"]), question)(*arguments, *place),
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

    def curves(name: str, news: News) -> TagChild:
        if name in (news.answer or ()):
            return [views.part(each) for each in news.answer[name]]
        req(news.refusal, cancel_output=True)  # the earlier picture stays, greyed, until this one comes
        return tags.p(news.refusal, class_="note")

    @render.ui
    def truth() -> Tag:
        return plots.view(partial(curves, "truth"))

    @render.ui
    def sample() -> Tag:
        return plots.view(partial(curves, "sample"))

    @render.ui
    def figures() -> Tag:
        return rates.view(
            lambda news: (
                views.refusal(news.refusal) if news.refusal else news.answer and views.figures(news.answer)
            )
        )

    @render.ui
    def figures_status() -> TagChild:
        done = news.answer.reps if (news := rates.status()).answer else 0
        req(news.busy and done < workbench.reps)
        doing = f"Sharpening: {done:,} of {workbench.reps:,} trials" if done else "Simulating"
        return views.progress(news, doing, done / workbench.reps)

    @render.ui
    def words() -> Tag:
        return rates.view(lambda news: tags.p(" ".join(req(news.answer).words)))

    @render.ui
    def repeat() -> Tag:
        def command(news: News) -> TagChild:
            found = req(news.answer)
            return views.repeat("figures", found.answer, found.reps == found.wanted)

        return rates.view(command)

    @render.download_button(filename=lambda: workbench.proposal(input.design()["values"]).file_name)
    def scenario() -> Iterator[str]:
        yield workbench.proposal(input.design()["values"]).text

    @render.ui
    def advice_status() -> TagChild:
        req((news := plan.status()).busy)
        return views.progress(news, f"Round {news.step} of the search" if news.step else "Starting")

    @render.ui
    def advice() -> Tag:
        return plan.view(lambda news: _answered("advice", news.answer, news.refusal))

    _offer("figures", lambda: req(rates.shown()[1].answer).answer, workbench, session)
    _offer("advice", lambda: req(plan.shown()[1].answer), workbench, session)


def _answered(name: str, answer: Answer | None, refusal: str) -> TagChild:
    if refusal or answer is None:
        return refusal and views.refusal(refusal)
    return TagList(*map(views.part, answer.parts), views.repeat(name, answer))


def _trial(workbench: Workbench, input: Inputs, session: Session) -> None:
    feed, uploads = Feed(workbench, "trial", "reading", session), list[Upload]()

    def discard() -> None:
        while uploads:
            uploads.pop().discard()

    @reactive.effect
    @reactive.event(input.file)
    def _arrived() -> None:
        file = input.file()[0]
        discard()

        def read(*place: Any) -> Any:
            uploads.append(workbench.upload(Path(file["datapath"]), file["name"]))
            return uploads[-1].read({}, *place)

        feed.start(input.reading()["serial"], read)

    @reactive.effect
    @reactive.event(input.reading)
    def _changed() -> None:
        if uploads and (state := input.reading())["values"] is not None:
            feed.start(state["serial"], partial(uploads[-1].read, state["values"]))

    @render.ui
    def menus() -> TagChild:
        serial, news = feed.shown()
        with reactive.isolate():  # menus that answer an earlier state would undo the latest choice
            req(news.answer and serial == input.reading()["serial"], cancel_output=True)
        req(news.answer.answer or news.refusal, cancel_output=True)
        return reading_menus(news.answer, news.refusal)

    @render.ui
    def trial_status() -> TagChild:
        req((news := feed.status()).busy)
        return views.progress(news, "Reading and comparing")

    @render.ui
    def trial() -> TagChild:
        if (news := feed.shown()[1]).answer is None and not news.refusal:
            return tags.p("Drop in a file to see its curves, and every test on it.", class_="note")
        req(news.refusal or news.answer.answer, cancel_output=True)
        return feed.view(lambda news: _answered("trial", news.answer and news.answer.answer, news.refusal))

    session.on_ended(discard)
    _offer("trial", lambda: req(req(feed.shown()[1].answer).answer), workbench, session)


def session(workbench: Workbench, input: Inputs, output: Outputs, session: Session) -> None:
    _design(workbench, input, session)
    _trial(workbench, input, session)
