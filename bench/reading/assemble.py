"""From a table to a trial."""

from dataclasses import replace

import numpy as np

from ..data.dataset import Dataset
from ..data.trial import Trial
from ..support.arrays import Array
from ..support.errors import BenchError, listing
from .checks.counts import read_counts
from .checks.subjects import patient_keys
from .hints import Hint, reword
from .options import ReadOptions
from .patients import Patients, read_patients
from .roles.codings import EVENT
from .roles.columns import column_for
from .roles.covariates import read_covariates
from .roles.endpoints import Endpoint, find_endpoints
from .roles.missing import Gap
from .tables.cells import code
from .tables.table import Table

_EXPORTED = ("endpoints.", "time and event", "left and right")


def assemble(name: str, table: Table, options: ReadOptions) -> Dataset:
    """`table` holds the rows that `options.where` keeps."""
    first, *others = endpoints = find_endpoints(table, options)
    main = read_patients(first.table, first.options)
    read = [main, *(_further(each, main) for each in others)]
    if others:
        _match(endpoints, read, options)
    outcomes, units = zip(*(each.outcome(endpoint.options) for each, endpoint in zip(read, endpoints)))
    if len(set(filter(None, units))) > 1:
        shown = listing(f"{each.name} in {unit}" for each, unit in zip(endpoints, units) if unit)
        raise BenchError(f"The endpoints' times are in different units ({shown}). Convert them to one.")
    by_name = {each.name: own for each, own in zip(endpoints, outcomes)} if others else {}
    trial = _trial(main, outcomes[0], by_name, options)
    if not trial.event.any():
        main.table.caution("No patient has an event. Check the status, or the right ends.", "event_value")
    columns = main.roles.columns
    if main.coding and main.coding.competing:
        columns["competing"] = f"{', '.join(options.listed('competing'))} in {main.coding.column}"
    if first.column == column_for(table, "param", None):
        columns["parameter"] = first.value
    notices = list(main.table.notices)
    for endpoint, each in zip(others, read[1:]):
        own = [text for text in each.table.notices if text not in main.table.notices]
        notices += [f"For {endpoint.name}: {text}" for text in own]
    if others:
        columns["endpoints"] = ", ".join(map(_described, endpoints, read))
    return Dataset(
        *(name, trial, *main.arms),
        time_unit=units[0],
        columns=columns,
        notices=tuple(dict.fromkeys(notices)),
        dropped=main.dropped,
        options=options.given,
        endpoint=first.name,
    )


def _described(endpoint: Endpoint, patients: Patients) -> str:
    source = " and ".join(patients.roles.outcome)
    if endpoint.column:
        source = f"{endpoint.column}={endpoint.value}"
    is_plain = endpoint.value.casefold() == endpoint.name or source.startswith(_EXPORTED)
    return endpoint.name if is_plain else f"{endpoint.name} ({source})"


def _further(endpoint: Endpoint, main: Patients) -> Patients:
    """Arms, strata and covariates are those of the main endpoint's rows."""
    control, treatment = main.arms
    options = replace(endpoint.options, arm=main.roles.arm, control=control, treatment=treatment)
    try:
        return read_patients(endpoint.table, options)
    except BenchError as error:
        reword(error, before=f"For the endpoint {endpoint.name}: ")
        raise


def _match(endpoints: list[Endpoint], read: list[Patients], options: ReadOptions) -> None:
    """Keep the patients who have every endpoint, in the order of the main one's rows."""
    if any(each.column for each in endpoints):
        column, keys = patient_keys([each.table for each in read], read[0].roles, options)
    else:
        column, keys = read[0].roles.arm, [each.table.rows.tolist() for each in read]
    main, places = read[0], [dict(zip(each, range(len(each)))) for each in keys]
    drop = Hint("To leave them out of every endpoint", drop_missing=True)
    for endpoint, patients, own in zip(endpoints, read, keys) if not options.drops else ():
        for other, known in zip(endpoints, places):
            problem = f"has patients with a row for {endpoint.name} and none for {other.name}"
            alone = np.array([key not in known for key in own])
            patients.table.refuse(column, alone, problem, "Add their rows.", drop)
    lacking = [np.array([key not in known for key in keys[0]]) for known in places]
    main.drop_incomplete([Gap(each.name, rows) for each, rows in zip(endpoints, lacking)], options)
    kept = [key for key, lost in zip(keys[0], np.any(lacking, axis=0)) if not lost]
    for endpoint, patients, known in zip(endpoints[1:], read[1:], places[1:]):
        if extra := len(known.keys() - places[0].keys()):
            patients.table.notices.append(f"{extra:,} patients who lack {endpoints[0].name} were left out.")
        patients.keep(np.array([known[key] for key in kept]))
        problem = f"differs between a patient's rows for {endpoints[0].name} and {endpoint.name}"
        cure = "Correct it, or check --subject."
        patients.table.refuse(main.roles.arm, patients.arm != main.arm, problem, cure)


def _trial(
    main: Patients, outcome: dict[str, Array], endpoints: dict[str, dict[str, Array]], options: ReadOptions
) -> Trial:
    table, roles, arm = main.table, main.roles, main.arm
    counts = read_counts(table, roles.count, options) if roles.count else np.ones(len(arm), dtype=int)
    if not (counts[arm].any() and counts[~arm].any()):
        raise BenchError(f"An arm has no patients: its values of '{roles.count}' are all 0. Check --count.")
    covariates = read_covariates(table, roles.covariates, options, arm, main.endings == EVENT, counts)

    def for_each_patient(columns: dict[str, Array]) -> dict[str, Array]:
        return {name: np.repeat(values, counts) for name, values in columns.items()}

    stratum = {"stratum": _strata(table, roles.strata, arm)} if roles.strata else {}
    return Trial(
        covariates=for_each_patient(covariates),
        endpoints={name: for_each_patient(own) for name, own in endpoints.items()},
        **for_each_patient({"arm": arm, **stratum, **outcome}),
    )


def _strata(table: Table, names: list[str], arm: Array) -> Array:
    stratum = np.zeros(len(arm), dtype=np.int64)
    for name in names:
        texts, position = table[name].texts
        ranks = np.unique(np.array(list(map(code, texts))), return_inverse=True)[1]
        combined = stratum * len(texts) + ranks[position]
        _, first, stratum = np.unique(combined, return_index=True, return_inverse=True)
    if len(first) == 1:
        table.notices.append(f"All patients are in one stratum of {listing(names)}, so it changes no result.")
    # A mistyped label shows up as a stratum of its own.
    lopsided = first[np.bincount(stratum, arm) % np.bincount(stratum) == 0]
    if len(lopsided):
        labels = np.array([table[name].labels[lopsided] for name in names]).T
        shown = (f"'{', '.join(each)}' (row {row})" for each, row in zip(labels, table.rows[lopsided]))
        table.notices.append(f"Stratified tests leave out strata with one arm only: {listing(shown, 4)}.")
    return stratum
