"""Rows that stand for several patients."""

import re

import numpy as np

from ...data.trial import MAX_PATIENTS
from ...support.arrays import Array
from ...support.errors import BenchError
from ..hints import Hint, Refusal
from ..roles.assignment import Roles
from ..tables.numbers import numbers, numeric
from ..tables.table import Table
from ..tables.vocabulary import column_key
from .subjects import identifiers

_PEOPLE = "(patients?|pats?|pts|subjects?|subj|participants?|persons?|people|individuals?|cases|obs|animals)"
_COUNT = re.compile(
    f"{_PEOPLE}?(counts?|cnt|freq|frequency|frequencies)(weights?|wt)?|f(w|wt|weights?)|multiplicity|anzahl"
    f"|effectif|n{_PEOPLE}|(num|no|nr|number|count)(of{_PEOPLE}|(?=\\w+s$){_PEOPLE})"
)
_NUMBER = re.compile(r"n|nn|num|number|total|pop|cases|patients|subjects")
_WEIGHT = re.compile(r"(case|sample|sampling|survey|p|s|ip|ipt)?(w|wt|wts|wgt|wght|weights?)")
_DENY = Hint("If each row is one patient", count="none")
_AT_RISK = re.compile(r"(n|no|num|number)(at)?risk|atrisk")


def ask_about_counts(table: Table, roles: Roles) -> None:
    """Most of these names also serve for covariates, such as a body weight, so none is used unasked."""
    if table.options.count is not None:
        return
    for name in table.others([*roles.used, *roles.covariates], _may_count):
        key = column_key(name)
        values = numeric(table[name])
        values = values[~np.isnan(values)]
        if (values == 1).all() or values.min() < 0:
            continue
        if (values % 1).any():
            if _WEIGHT.fullmatch(key) and values.min() < 2:
                table.note(f"Column '{name}' was not used: the methods take no weights.")
        elif _AT_RISK.fullmatch(key):
            if values.max() > 1:
                problem = f"Column '{name}' suggests a life table, whose rows are not patients."
                cure = "Write a row for each time, status and arm, with its number of patients for --count."
                raise Refusal(f"{problem} {cure}", _DENY)
        elif _could_count(table, roles, name, values):
            problem = f"Column '{name}' may count the patients in each row, {values.sum():,.0f} in all."
            raise Refusal(problem, Hint("If so", count=name), _DENY)


def _may_count(name: str) -> bool:
    return any(each.fullmatch(column_key(name)) for each in (_COUNT, _NUMBER, _WEIGHT, _AT_RISK))


def _could_count(table: Table, roles: Roles, name: str, values: Array) -> bool:
    key = column_key(name)
    if _COUNT.fullmatch(key):
        return True
    if _WEIGHT.fullmatch(key):
        # A body weight is never small, and its file is not a table with one row for each outcome.
        outcomes = table.tuples([*roles.outcome, roles.arm])
        times = table[roles.outcome[0]].texts
        is_table = len(set(outcomes)) == table.size and len(times) <= table.size / 2
        return bool(values.min() <= 5 or is_table)
    if key != "n" and identifiers(table):  # a number of something that the patient has
        return False
    if key == "n" and values.max() <= 3 and table.named_like({"m"}):  # the nodes of TNM staging
        return False
    arms = table[roles.arm].labels[~table[name].missing]
    in_arms = [values[arms == arm] for arm in set(arms)]
    is_size = all(each.min() == each.max() >= len(each) for each in in_arms)
    is_numbering = all(len(set(each)) == len(each) for each in in_arms) and (
        len(values) >= 40
        or all((np.diff(each) > 0).all() and len(each) > 4 for each in in_arms)
        or set(values) == set(range(1, len(values) + 1))
    )
    return not (is_size or is_numbering)


def read_counts(table: Table, name: str) -> Array:
    """How many patients each row stands for."""
    counts, bad = numbers(table, name)
    bad |= ~np.isfinite(counts) | (counts < 0) | (counts != np.floor(counts))
    table.refuse(name, bad, "holds values that are not whole numbers", "No method takes weights.", _DENY)
    if (total := np.minimum(counts, 1e18).sum()) > MAX_PATIENTS:
        raise BenchError(f"'{name}' adds up to {total:,.0f}; the limit is {MAX_PATIENTS:,}. Check --count.")
    table.note(f"The {len(counts):,} rows stand for {total:,.0f} patients, counted in '{name}'.")
    return counts.astype(int)
