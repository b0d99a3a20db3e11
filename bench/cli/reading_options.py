"""The flags that say how to read a file: one for each field of `ReadOptions`."""

from typing import Any

import click

from .options import together

reading: Any = together(
    click.option(
        "--time",
        metavar="COLUMN",
        help="Time to the event or to censoring; A,B takes the first that is filled.",
    ),
    click.option("--event", metavar="COLUMN", help="Status, where 1 is an event; none if all had the event."),
    click.option("--censored", metavar="COLUMN", help="Status, where 1 is censored."),
    click.option(
        "--event-value", multiple=True, metavar="VALUES", help="The status values that are the event."
    ),
    click.option("--arm", metavar="COLUMN", help="The arm."),
    click.option("--control", metavar="LABEL", help="The control arm's label, or first for the first level."),
    click.option("--treatment", metavar="LABEL", help="The treatment arm's label."),
    click.option(
        "--strata", multiple=True, metavar="COLUMNS", help="Columns that combine into strata, or none."
    ),
    click.option(
        "--covariates",
        multiple=True,
        metavar="COLUMNS",
        help="For adjusted methods; write stage:factor for codes, age:numeric for numbers stored as text.",
    ),
    click.option(
        "--competing",
        multiple=True,
        metavar="VALUES",
        help="The status values that are competing events, or a column that flags them; FLAG:instead if "
        "the status counts them too.",
    ),
    click.option(
        "--endpoints",
        multiple=True,
        metavar="NAMES",
        help="Several endpoints, the main one first: os,pfs or os:TIME:STATUS,pfs:TIME:STATUS.",
    ),
    click.option("--left", metavar="COLUMN", help="Left end of the interval (left, right]."),
    click.option("--right", metavar="COLUMN", help="Right end; empty or Inf if censored."),
    click.option("--start", metavar="COLUMN", help="Start date; with --end, stands for the time."),
    click.option("--end", metavar="COLUMN", help="Date of the event or of censoring; A,B as for --time."),
    click.option("--date-format", metavar="PATTERN", help="Such as %d/%m/%Y."),
    click.option("--param", metavar="PARAMCD", help="The ADaM parameter; or several, the main one first."),
    click.option(
        "--where", multiple=True, metavar="COLUMN=VALUE", help="Keep matching rows; also != < <= > >=."
    ),
    click.option("--subject", metavar="COLUMN", help="The patient identifier, or none."),
    click.option("--count", metavar="COLUMN", help="How many patients each row stands for, or none."),
    click.option(
        "--no-late-entry", is_flag=True, help="Every row starts at time 0, whatever the columns suggest."
    ),
    click.option("--trial", metavar="COLUMN", help="Names the trial in a file of several, or none."),
    click.option("--sheet", metavar="NAME", help="The sheet or R data frame, by name or number."),
    click.option("--encoding", metavar="NAME", help="Such as cp1251."),
    click.option(
        "--decimal",
        type=click.Choice(["point", "comma"]),
        help="The decimal mark, if the values leave it open.",
    ),
    click.option("--drop-missing", is_flag=True, help="Leave out and count rows with missing values."),
    click.option(
        "--missing-at-random", is_flag=True, help="Leave them out even if the gaps seem to follow the status."
    ),
)
