"""How soon the page of `bench explore` follows a slider, as timed in Chromium."""

import runpy
from pathlib import Path
from statistics import median

from processes import HERE, bench
from work import Work

FIVE = Work(
    "Five closed-form tests",
    "delayed-large",
    "logrank,fh:rho=0:gamma=1,mwlr,rmst:tau=18,km-z:time=18",
    10_000,
)

# Moves the slider, and notes when each output first answers that move.
_MOVE = """([ratio, reps]) => new Promise(resolve => {
    const slider = document.querySelector("#design-after ~ [type=range]"), seconds = {};
    const wanted = {
        first: ".rates", all: `.rates[data-reps="${reps}"]`, curves: "#truth img", trial: "#sample img"
    };
    const start = performance.now();
    slider.value = ratio;
    slider.dispatchEvent(new Event("input", {bubbles: true}));
    new MutationObserver((_, observer) => {
        for (const [name, selector] of Object.entries(wanted))
            if (document.querySelector(selector)?.closest(`[data-serial="${serials.design}"]`))
                seconds[name] ??= (performance.now() - start) / 1000;
        if (Object.keys(seconds).length < Object.keys(wanted).length) return;
        observer.disconnect();
        resolve(seconds);
    }).observe(document.body, {childList: true, subtree: true});
})"""


def timings(moves=9):
    """Median seconds from a move to the `first` figures, `all` trials, the `curves` and one `trial`.

    The page simulates the null too. `run` is the time of `bench run` for the design alone.
    """
    live = runpy.run_path(HERE.parent / "support" / "live_page.py")
    command = "run", "--scenarios", FIVE.scenario, "--methods", FIVE.methods, "--reps", FIVE.reps
    bench(*command)  # compiles the kernels
    run = median(bench(*command).seconds for _ in range(5))
    with (
        live["exploring"](Path.cwd(), FIVE.scenario, "--methods", FIVE.methods) as server,
        live["chromium"]() as browser,
    ):
        page = browser.new_page()
        page.goto(server.address)
        for selector in (f'.rates[data-reps="{FIVE.reps}"]', "#sample img"):
            live["current"](page, selector)
        found = [page.evaluate(_MOVE, [0.6 + move / 100, FIVE.reps]) for move in range(moves)]
    return {name: median(each[name] for each in found) for name in found[0]} | {"run": run}


def explore_part(job):
    """`job` prints a row of the benchmark's table."""
    seconds = timings()
    first, share = seconds["first"], seconds["all"] / seconds["run"]
    job("`bench explore`, five tests, n = 600: first figures", f"{first:.2f} s", first <= 0.5, "0.5 s")
    measured = f"{seconds['all']:.1f} s, which is {share:.1f} times `bench run`'s {seconds['run']:.1f} s"
    job("All 10,000 trials, and as many of the null", measured, share <= 3, "3 times")
    job("The true curves; the simulated trial", f"{seconds['curves']:.2f} s; {seconds['trial']:.2f} s")
