"""From a table to a trial."""

import itertools
from dataclasses import replace

import numpy as np

from ..data.dataset import Dataset
from ..data.trial import Trial
from ..support.arrays import Array
from ..support.errors import BenchError, listing
from .checks.counts import read_counts
from .checks.subjects import patient_keys
from .hints import reworded
from .patients import Columns, Patients, read_patients
from .roles.codings import EVENT
from .roles.columns import parameter_column
from .roles.covariates import read_covariates
from .roles.endpoints import Endpoint, find_endpoints
from .roles.missing import DROP, Gap
from .tables.column import positions
from .tables.table import Table

_EXPORTED = ("endpoints.", "time and event", "left and right")


def assemble(name: str, table: Table) -> Dataset:
    """`table` holds the rows that --where keeps."""
    first, *others = endpoints = find_endpoints(table)
    main = read_patients(first.table)
    further = {each.name: _further(each, main) for each in others}
    read = {first.name: main} | further
    if further:
        _match(read, by_identifier=any(each.column for each in endpoints))
    outcomes, units = zip(*map(Patients.outcome, read.values()))
    if len(set(filter(None, units))) > 1:
        shown = listing(f"{each} in {unit}" for each, unit in zip(read, units) if unit)
        raise BenchError(f"The endpoints' times are in different units ({shown}). Convert them to one.")
    trial = _trial(main, outcomes[0], dict(zip(read, outcomes)) if further else {})
    if not trial.event.any():
        main.table.note("No patient has an event. Check the status, or the right ends.", "event_value")
    columns = main.roles.columns
    if main.coding and main.coding.competing:
        columns["competing"] = f"{', '.join(table.options.listed('competing'))} in {main.coding.column}"
    if first.column == parameter_column(table):
        columns["parameter"] = first.value
    notices = main.table.notices
    for endpoint, each in further.items():
        notices += [f"For {endpoint}: {text}" for text in each.table.notices if text not in notices]
    if others:
        columns["endpoints"] = ", ".join(map(_described, endpoints, read.values()))
    return Dataset(
        name,
        trial,
        *main.arms,
        time_unit=units[0],
        columns=columns,
        notices=tuple(dict.fromkeys(notices)),
        dropped=main.dropped,
        options=table.options.given,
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
    table = endpoint.table
    table.options = replace(table.options, arm=main.roles.arm, control=control, treatment=treatment)
    with reworded(f"For the endpoint {endpoint.name}: "):
        return read_patients(table)


def _match(read: dict[str, Patients], by_identifier: bool) -> None:
    """Keep the patients who have every endpoint, in the order of the main one's rows."""
    (first, main), *others = read.items()
    tables = [each.table for each in read.values()]
    if by_identifier:
        column, keys = patient_keys(tables, main.roles)
    else:
        column = main.roles.arm
        keys = [table.rows.tolist() for table in tables]
    places = {name: dict(zip(own, itertools.count())) for name, own in zip(read, keys)}

    def lacking(name: str, other: str) -> Array:
        return np.array([key not in places[other] for key in places[name]])

    for name, other in itertools.permutations(read, 2):
        problem = f"has patients with a row for {name} and none for {other}"
        if not main.table.options.drops:
            read[name].table.refuse(column, lacking(name, other), problem, "Add their rows.", DROP)
    main.drop_incomplete([Gap(name, lacking(first, name)) for name in read])
    kept = [key for key in keys[0] if all(key in own for own in places.values())]
    for name, patients in others:
        if extra := lacking(name, first).sum():
            patients.table.note(f"{extra:,} patients who lack {first} were left out.")
        patients.keep(np.array([places[name][key] for key in kept]))
        problem = f"differs between a patient's rows for {first} and {name}"
        patients.table.refuse(main.roles.arm, patients.arm != main.arm, problem, "Check it and --subject.")


def _trial(main: Patients, outcome: Columns, endpoints: dict[str, Columns]) -> Trial:
    table, roles, arm = main.table, main.roles, main.arm
    counts = read_counts(table, roles.count) if roles.count else np.ones(len(arm), dtype=int)
    if not (counts[arm].any() and counts[~arm].any()):
        raise BenchError("An arm has no patients, as its counts are all 0. Check --count.")
    covariates = read_covariates(table, roles.covariates, arm, main.endings == EVENT, counts)

    def for_each_patient(columns: Columns) -> Columns:
        return {name: np.repeat(values, counts) for name, values in columns.items()}

    stratum = {"stratum": _strata(table, roles.strata, arm)} if roles.strata else {}
    return Trial(
        covariates=for_each_patient(covariates),
        endpoints={name: for_each_patient(own) for name, own in endpoints.items()},
        **for_each_patient({"arm": arm, **stratum, **outcome}),
    )


def _strata(table: Table, names: list[str], arm: Array) -> Array:
    keys = list(zip(*(table[name].codes for name in names)))
    stratum = positions(keys, sorted(set(keys)))
    first = np.unique(stratum, return_index=True)[1]
    if len(first) == 1:
        table.note(f"All patients are in one stratum of {listing(names)}, so it changes no result.")
    # A mistyped label shows up as a stratum of its own.
    lopsided = first[np.bincount(stratum, arm) % np.bincount(stratum) == 0]
    if len(lopsided):
        labels = table.tuples(names)
        shown = (f"'{', '.join(labels[row])}' (row {table.rows[row]})" for row in lopsided)
        table.note(f"Stratified tests leave out strata with one arm only: {listing(shown, 4)}.")
    return stratum
