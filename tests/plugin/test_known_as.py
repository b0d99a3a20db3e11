"""A test's name in the literature leads to the spec that is meant."""

import pytest

from bench.plugin.known_as import known_specs
from support import REGISTRY, cli, refusal


@pytest.mark.parametrize(
    ("name", "meant"),
    [
        ("lee", ["maxcombo:weights=0/0+2/0+0/2+2/2", "maxcombo:weights=1/0+0/1"]),
        ("Lee2007", ["maxcombo:weights=1/0+0/1"]),
        ("karrison-test", ["maxcombo:weights=0/0+1/0+0/1"]),
        ("wilcoxon", ["fh:rho=1", "gehan", "peto-prentice"]),
        ("loglogistic", ["aft:distribution=loglogistic"]),
    ],
)
def test_an_unknown_name_gets_the_spec_that_is_meant(name, meant):
    for message in (refusal("compare", "gehan", "-m", name), refusal("show", name)):
        assert [word.rstrip(".") for word in message.split() if word.endswith(".")][1:] == meant


def test_a_slip_still_gets_the_nearest_name():
    assert "Did you mean 'logrank'" in refusal("compare", "gehan", "-m", "log-rank")


def test_show_gives_the_other_names_and_each_is_a_spec():
    assert "Karrison (2016) is maxcombo:weights=0/0+1/0+0/1" in cli("show", "maxcombo").stdout
    specs = {spec for method in REGISTRY.methods.values() for spec in known_specs(method).values()}
    assert len(REGISTRY.specs(list(specs))) == len(specs)
