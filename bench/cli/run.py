from typing import Any

import click

from . import options, reading_options, verdict_options
from .output import emit_run, for_people, say


@click.command("run")
@options.methods
@options.comma_list("--scenarios", "-s", metavar="NAMES", help="Names, globs or TOML files.")
@options.comma_list("--datasets", "-d", metavar="NAMES", help="Real trials: names, globs, files or folders.")
@click.option(
    "--subsample",
    type=float,
    metavar="SHARE",
    help="Measure power and type I error on random parts of each real trial, such as 0.5 for halves.",
)
@click.option(
    "--reps",
    type=int,
    help="Replicates per scenario, and subsamples per trial.  [default: 500; for the suite, as needed]",
)
@click.option(
    "--thorough",
    is_flag=True,
    help="Give the default suite four times the trials with an effect, and settle every test's checks.",
)
@options.grid
@options.seed
@options.level
@verdict_options.judging
@options.horizon
@options.margin
@click.option(
    "--extend", type=int, metavar="RUN", help="Add --methods to a run, or raise it to --reps in all."
)
@options.running
@reading_options.reading
def command(style: str, **flags: Any) -> None:
    """Run methods on simulated and real trials.

    Without --scenarios and --datasets, the default suite and the bundled trials are used. Unless
    --reps is given, further trials then go to the leading tests until one is confirmed.
    The options from --time on say how to read the files of --datasets, as in `bench compare`.
    """
    from ..commands.run import run

    report = options.call(run, flags, brief=for_people(style))
    emit_run(report, style)
    if style == "table" and flags["extend"] is None:
        say(
            f"\nStored in {flags['db']}. `bench report {report.summary.run.id}` has all the "
            "evidence; --html FILE, plots."
        )
