from pathlib import Path

import click

from . import options


@click.command("simulate")
@click.argument("scenario")
@click.option("--reps", type=int, default=1, show_default=True, help="Replicates, numbered from 0.")
@click.option(
    "--out",
    type=click.Path(path_type=Path),
    required=True,
    metavar="FILE",
    help="A .csv, .tsv or .parquet file.",
)
@options.grid
@options.seed
@options.plugins
@options.unused_db
def command(
    scenario: str,
    reps: int,
    out: Path,
    changes: tuple[str, ...],
    seed: int | None,
    plugins: tuple[str, ...],
    debug: bool,
) -> None:
    """Write the very trials that `run` analyses."""
    from .. import workflows
    from ..jit import announcing_compilation
    from ..library.selection import select_scenarios
    from ..simulation.export import SUFFIXES, trial_frames, write_trials
    from ..simulation.overrides import parse_settings
    from ..store.settings import MAX_REPS, whole_number
    from ..support.files import check_target

    check_target(out, *SUFFIXES)
    machine = workflows.machine(plugins, debug=debug)
    scenarios = select_scenarios(machine.registry, scenario, parse_settings(changes))
    with announcing_compilation(machine.reporter.say):
        write_trials(
            trial_frames(
                scenarios, workflows.settings(seed, None, None).seed, whole_number("reps", reps, 1, MAX_REPS)
            ),
            out,
        )
    click.echo(
        f"Wrote {reps * len(scenarios):,} trial{'s' * (reps * len(scenarios) > 1)} to {out}.", err=True
    )
