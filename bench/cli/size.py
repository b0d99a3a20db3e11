from pathlib import Path

import click

from . import options
from .output import emit


@click.command("size")
@options.comma_list("--scenarios", "-s", metavar="NAMES", help="Names, globs or TOML files.", required=True)
@options.comma_list("--methods", "-m", metavar="SPECS", help="[default: logrank]")
@click.option("--power", type=float, default=0.9, show_default=True, help="The power to reach.")
@click.option(
    "--reps", type=int, default=20_000, show_default=True, help="Trials near each answer; sets its precision."
)
@click.option("--max-n", type=int, default=20_000, show_default=True, help="The most patients to try.")
@options.grid
@options.seed
@options.level
@options.workers
@options.plugins
@options.style
@options.db
def command(
    scenarios: str,
    methods: str | None,
    power: float,
    reps: int,
    max_n: int,
    changes: tuple[str, ...],
    seed: int | None,
    alpha: float | None,
    alternative: str | None,
    jobs: int | None,
    scheduler: str | None,
    plugins: tuple[str, ...],
    debug: bool,
    style: str,
    db: Path,
) -> None:
    """Find the patients and events that each method needs.

    The search changes n. An event count keeps its share of n; all else stays as in the scenario.
    """
    from .. import workflows
    from ..library.selection import select_scenarios
    from ..planning.sample_size import SizeSearch, size_sections
    from ..simulation.overrides import parse_settings
    from ..store.database import connect

    machine, settings = (
        workflows.machine(plugins, jobs, scheduler, debug=debug),
        workflows.settings(seed, alpha, alternative),
    )
    chosen = select_scenarios(machine.registry, scenarios, parse_settings(changes))
    search = SizeSearch(chosen, machine.registry.specs(methods or "logrank"), settings, power, reps, max_n)
    with connect(db, write=True, create=True) as store:
        rows = search.run(store, machine, options.typed_command())
    emit(style, lambda: size_sections(rows, settings, power), rows)
