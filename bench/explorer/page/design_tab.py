"""The Design tab of one open page."""

from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import Any

from htmltools import Tag, TagChild, tags
from shiny import Inputs, Session, reactive, render, req

from ...support.errors import BenchError
from ..model.background import Status, Work
from ..model.current_design import CurrentDesign
from ..model.explorer import Explorer
from ..model.wording import of_controls
from . import views
from .live import LiveAnswer, offer


def _work(design: Callable[[], CurrentDesign], question: str, *arguments: Any) -> Work:
    """The design is built in the background too, where a refusal is an answer like any other."""

    def work(*place: Any) -> Iterator[Any]:
        try:
            yield from getattr(design(), question)(*arguments, *place)
        except BenchError as error:
            raise BenchError(of_controls(str(error))) from None

    return work


def follow_the_controls(explorer: Explorer, input: Inputs, session: Session) -> None:
    rates, plots, file = (
        LiveAnswer(explorer, each, "design", session) for each in ("figures", "plots", "file")
    )

    @reactive.calc
    def design() -> Callable[[], CurrentDesign]:
        return cache(partial(explorer.design_at, input.design()["values"]))

    @reactive.effect
    def _simulate() -> None:
        rates.start(input.design()["serial"], _work(design(), "figures"))
        file.start(input.design()["serial"], _work(design(), "file"))

    @reactive.effect
    def _draw() -> None:
        plots.start(input.design()["serial"], _work(design(), "plots", int(input.another())))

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
                views.refusal(status.refusal) if status.refusal else views.figures(req(status.answer))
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

    @render.ui
    def saving() -> Tag:
        return file.view(
            lambda status: (
                views.no_scenario(status.refusal) if status.refusal else views.scenario(*req(status.answer))
            )
        )

    offer("figures", lambda: req(rates.shown()[1].answer).answer, explorer, session)


def answer_questions(explorer: Explorer, input: Inputs, session: Session) -> None:
    """A question holds the design that it is about, so that its answer can be applied and still stand."""
    plan = LiveAnswer(explorer, "advice", "question", session)

    @reactive.effect
    def _ask() -> None:
        serial, asked = input.question()["serial"], input.question()["values"]
        plan.clear()
        if asked:
            design = partial(explorer.design_at, asked["design"])
            if asked["kind"] == "size":
                plan.start(serial, _work(design, "size", float(asked["power"]), str(asked["solve"])))
            else:
                plan.start(serial, _work(design, "choose"))

    @render.ui
    def advice_status() -> TagChild:
        req((status := plan.status()).busy)
        return views.progress(status, f"Round {status.step} of the search" if status.step else "Starting")

    @render.ui
    def advice() -> Tag:
        return plan.view(lambda status: views.answered("advice", status.answer, status.refusal))

    offer("advice", lambda: req(plan.shown()[1].answer), explorer, session)
