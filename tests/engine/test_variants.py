"""Which settings of a method `all` stands for, given what the data have."""

import inspect

import pytest

import bench
from bench import Result, Trial, method
from bench.plugin.specs import default_texts


@method(
    "mine",
    variants_with={
        "covariates": ["k=1"],
        "competing+horizon": ["k=2"],
        "endpoints": ["endpoint={endpoint}", "order={endpoints}"],
    },
)
def mine(trial, k: int = 0, order: str = ""):
    return Result(z=0.0)


DEATH, RELAPSE = {"time": [3, 4], "event": [1, 0]}, {"time": [1, 4], "event": [1, 0]}


@pytest.mark.parametrize(
    ("columns", "more", "settings"),
    [
        ({}, [], []),
        ({"covariates": {"age": [50, 60]}}, [], ["k=1"]),
        ({"competing": [0, 1]}, [], []),
        ({"competing": [0, 1]}, ["horizon"], ["k=2"]),
        ({"endpoints": {"os": DEATH, "relapse": RELAPSE}}, [], ["endpoint=relapse", "order=os+relapse"]),
    ],
)
def test_a_variant_joins_only_where_it_has_what_it_needs(columns, more, settings):
    trial = Trial(arm=[0, 1], **DEATH, **columns)
    assert default_texts(mine, {*trial.conditions, *more}) == ["mine", *(f"mine:{each}" for each in settings)]
    assert list(Trial(**trial.columns()).columns()) == list(trial.columns())


def test_an_unknown_occasion_is_refused():
    with pytest.raises(ValueError, match="not 'strata'"):
        method("mine", variants_with={"horizon+strata": ["k=1"]})


@pytest.mark.parametrize("command", [bench.run, bench.choose, bench.size, bench.reproduce])
def test_help_shows_the_shared_keywords_one_by_one(command):
    keywords = inspect.signature(command).parameters
    assert (keywords["jobs"].default, keywords["db"].default) == (None, "bench.db")
    assert "options" not in keywords
