"""Makes the reference result, and writes its tables into docs/league.md.

    python tests/suite/reference.py KMDATA RUNS

KMDATA is the folder of the 304 published trials. The runs are kept in the folder RUNS; one that is there
already is finished, and not repeated.
"""

import re
import subprocess
import sys
from pathlib import Path

import tabulate

from bench.performance.league_families import mean_of
from bench.performance.summary import summarise
from bench.plugin.lookup.scenarios import default_suite, select_scenarios
from bench.plugin.registry import Registry
from bench.plugin.specs import REPLICATED
from bench.reporting.documents.formats import percent
from bench.reporting.runs.league_cells import handicaps
from bench.reporting.runs.wording import called
from bench.store.database import connect

ROOT = Path(__file__).parents[2]
PAGE, EXAMPLE = ROOT / "docs" / "league.md", ROOT / "docs" / "examples" / "three_weights.py"
UNPUBLISHED = "three-weights"
SIMNPH = "simnph/n300-m12-a0-*,simnph/n600-m24-a3-*,simnph/n1200-m18-a6-*"
OUTSIDE = {
    "magirr": ["-s", "magirr/delayed,magirr/proportional,magirr/diminishing", "--horizon", 24, "--reps", 600],
    "magirr-rmst": ["-s", "magirr-rmst/*", "--horizon", 2, "--reps", 100],
    "simnph": ["-s", SIMNPH, "--horizon", 18, "--reps", 50],
}


def commands(kmdata):
    """By the name of its database, the arguments of each `bench run`. All have the tests of the league."""
    registry = Registry()
    suite = select_scenarios(registry, default_suite(registry))
    specs = registry.specs("all", {REPLICATED, *(each for scenario in suite for each in scenario.conditions)})
    tests = [each for each in specs if each.method.role == "test"]
    every = ",".join([*(each.text for each in tests), UNPUBLISHED])
    directed = ",".join([*(each.text for each in tests if each.method.directional), UNPUBLISHED])
    published = ["--control", "first", "--goal", "difference", "--subsample", 0.5, "--reps", 20]
    return {
        "league": ["-m", f"all,{UNPUBLISHED}", "--thorough"],
        **{name: ["-m", directed, *arguments] for name, arguments in OUTSIDE.items()},
        "published": ["-m", every, "-d", kmdata, *published],
    }


def finished(path, arguments):
    command = ["resume"] if path.exists() else ["run", *arguments]
    bench = [sys.executable, "-m", "bench", *command, "--plugin", EXAMPLE, "--db", path]
    subprocess.run(list(map(str, bench)), check=True, stdout=subprocess.DEVNULL)
    with connect(path) as db:
        return summarise(db, brief=True)


def place(summary, test, rivals):
    """By mean power among the `rivals`, with its gain on the reference."""
    families = summary.ranking.families.values()
    gains = {each: mean_of(own.gap(each, summary.reference) for own in families) for each in (test, *rivals)}
    ahead = sum(gains[each].value > gains[test].value for each in rivals)
    gain = f"({percent(gains[test].value, sign='+')})"
    return f"{ahead + 1} {gain}" if test in rivals else gain


def gain(row):
    return percent(row.gain.value, row.gain.error, "+") if row and row.gain else "n/a"


def worst(summary, test, part):
    rows = [row for row in summary.rows_of(test, part) if row.check and row.applies]
    return percent(max(row.check.rate for row in rows)) if rows else ""


def label(summary, standing):
    name = ", ".join([called(summary, standing.method), *handicaps(summary, standing, 0.05)])
    return f"{name}, **unpublished**" if standing.method == UNPUBLISHED else name


def tables(runs):
    league, published = runs["league"], runs["published"].subsamples
    standings = league.ranking.standings
    rivals = [each.method for each in standings if each.behind is not None and each.method != UNPUBLISHED]

    def row(each, scored):
        test = each.method
        cells = {"Test": label(league, each), "Spec": f"`{test}`"}
        if scored:
            cells |= {"Shortfall": percent(*each.shortfall), "Mean power": percent(each.mean_power.value)}
        cells["Type I error"] = percent(each.type_i_error.rate)
        cells["Worst null"] = worst(league, test, "null")
        if scored:
            cells["False claims"] = worst(league, test, "false claims")
        cells["Checks"] = each.checks
        if scored:
            cells |= {f"`{name}`": place(runs[name], test, rivals) for name in OUTSIDE}
        real = published.get(test)
        shuffled = percent(real.shuffled.rate) if real and real.shuffled else ""
        return cells | {"Published trials": gain(real), "Shuffled": shuffled}

    groups = {
        "competing": [row(each, True) for each in standings if each.behind is not None],
        "ruled out": [row(each, True) for each in standings if each.shortfall and each.behind is None],
        "undirected": [row(each, False) for each in standings if each.has_no_direction],
    }
    return {
        name: tabulate.tabulate(rows, "keys", "github", disable_numparse=True)
        for name, rows in groups.items()
    }


def with_tables(page, written):
    for name, table in written.items():
        compact = re.sub("-{4,}", "---", re.sub(" +", " ", table))
        before, opening, rest = page.partition(f"<!-- table: {name} -->\n")
        page = f"{before}{opening}\n{compact}\n\n{rest[rest.index('<!-- end -->') :]}"
    return page


if __name__ == "__main__":
    kmdata, folder = map(Path, sys.argv[1:])
    folder.mkdir(exist_ok=True)
    runs = {name: finished(folder / f"{name}.db", each) for name, each in commands(kmdata).items()}
    PAGE.write_text(with_tables(PAGE.read_text(encoding="utf-8"), tables(runs)), encoding="utf-8")
