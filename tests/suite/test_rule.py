"""The default suite is what its rule makes."""

import tomllib
from collections import Counter

import pytest
from suite import rule

from bench.plugin.lookup.scenarios import default_suite, select_scenarios
from support import REGISTRY


@pytest.mark.parametrize("name", rule.DESIGNS)
def test_the_files_follow_the_rule(name):
    assert tomllib.loads(rule.path_of(name).read_text()) == rule.design_table(name)


@pytest.mark.parametrize(
    ("name", "power"), [("proportional", 0.743), ("delayed", 0.912), ("early", 0.879), ("crossing", 0.995)]
)
def test_the_formula_that_sizes_the_effects_agrees_with_20000_trials_in_r(name, power):
    (scenario,) = select_scenarios(REGISTRY, name)
    assert rule.informed_power(scenario) == pytest.approx(power, abs=0.01)


def test_every_family_has_five_effects_or_more_and_every_effect_its_null():
    suite = select_scenarios(REGISTRY, default_suite(REGISTRY))
    effects = [each for each in suite if each.truth.effect == "effect"]
    sizes = Counter(each.outline.family for each in effects if each.outline.family)
    assert set(sizes) == set(rule.FAMILIES)
    assert min(sizes.values()) >= 5
    nulls = {each.null_key: each for each in suite if each.truth.effect == "null"}
    (lone,) = (nulls[key].design for key in nulls.keys() - {each.null_key for each in effects})
    assert {each.null_key for each in effects} < nulls.keys()
    assert lone.allocation.treated_share == pytest.approx(2 / 3)
    assert lone.dropout_laws[0] is not lone.dropout_laws[1]
