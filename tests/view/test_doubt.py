"""An answer claims no more than its errors show. Some studies here are given wider errors than they have."""

from dataclasses import replace

import pandas as pd
import pytest

import promaps
from promaps import Alternative, Generator, Grid, Line, Load
from promaps.view.briefs import brief_of

ENS = "ens_mwh_per_year"
MORE_TIME = "The time limit cut the study short; more time would narrow its errors."
FAILS = {"failure_rate_per_year": 20, "repair_hours": 43.8}
NO_TIME = promaps.StateSampling(tolerance=1e-8, max_seconds=1e-6)


def towns(cost=None):
    """Two towns on a line each, so nearly alike that a few samples cannot tell them apart."""
    lines = [Line(f"to {name}", "plant", name, 99, **FAILS) for name in "PQ"]
    loads = [
        Load(name, name, mw, interruption_cost_per_mwh=cost) for name, mw in {"P": 10.001, "Q": 10}.items()
    ]
    return Grid(lines, [Generator("G", "plant", 99)], loads)


def perfect(*names, **costs):
    return [Alternative(name, change={f"to {name}": {"failure_rate_per_year": 0}}, **costs) for name in names]


def answer(study):
    return brief_of(study).answer


STUDIES = {
    "what-if": (
        lambda method: promaps.what_if(towns(), perfect("P", "Q"), method, workers=1),
        'The best alternative is "P"',
        "The best alternative seems to be",
    ),
    "outlook": (
        lambda method: promaps.outlook(towns(), 300, method, workers=1),
        "P is worst",
        "seems worst",
    ),
}


@pytest.mark.parametrize("name", STUDIES)
def test_a_leader_is_named_as_known_only_if_it_is(name):
    study, sure, unsure = STUDIES[name]
    exact, hasty = answer(study(promaps.Exact())), answer(study(NO_TIME))
    assert sure in exact
    assert "narrow" not in exact
    assert unsure in hasty
    assert hasty.endswith(MORE_TIME)


@pytest.mark.parametrize(
    "study",
    [
        lambda: promaps.causes(towns(), NO_TIME, workers=1),
        lambda: promaps.capability(towns(), ENS, 9000, NO_TIME, workers=1),
        lambda: promaps.reserve(towns(), NO_TIME, amounts_mw=5, workers=1),
    ],
    ids=["causes", "capability", "reserve"],
)
def test_more_time_is_advised(study):
    assert answer(study()).endswith(MORE_TIME)


def test_reserve_owns_up_to_the_buses_that_it_had_no_time_for():
    assert "time to try only 1 of the buses" in answer(promaps.reserve(towns(), NO_TIME, workers=1))


@pytest.mark.parametrize(
    ("shares", "errors", "text"),
    [
        ([0.97, 0.03], [0.005, 0.005], "The largest share is to P (97.0 ± 1.0 %)."),
        ([0.97, 0.03], [0.005, 0.5], "share seems to be to P (97.0 ± 1.0 %), but to Q may have as much."),
        ([0.97, 0.03], [0.6, 0.5], "The errors are too wide to tell which units cause most of that."),
    ],
)
def test_the_largest_share(shares, errors, text):
    study = promaps.causes(towns())
    units = study.units.assign(share=shares, standard_error_share=errors)
    assert text in answer(replace(study, units=units))


def test_an_alternative_may_pay_though_the_one_ranked_first_does_not():
    study = promaps.what_if(towns(cost=1), perfect("P", "Q", operating_cost_per_year=10_000))
    assert answer(study).startswith('No alternative pays. The nearest is "P"')
    savings, ranking = study.savings.copy(), study.ranking.copy()
    savings.loc["Q", "high_saved_cost_per_year"] = 20_000
    ranking.loc[["P", "Q"], ["first_rank", "last_rank"]] = [[2, 3], [1, 3]]
    text = answer(replace(study, savings=savings, ranking=ranking))
    assert text.startswith('The best alternative seems to be "P", and it does not pay.')
    assert text.endswith("too close to tell: Q.")


def test_a_reserve_and_an_outage_that_may_rank_lower():
    study = promaps.reserve(towns(), amounts_mw=20)
    assert answer(study).startswith("The best reserve found is 20 MW at bus P.")
    unsure = replace(study, ranking=study.ranking.assign(first_rank=1, last_rank=3))
    assert answer(unsure).startswith("The best reserve seems to be 20 MW at bus P.")
    study = promaps.maintenance(towns(), ["to P", "to Q"])
    assert "that of to P hurts most" in answer(study)
    unsure = replace(study, outages=study.outages.assign(first_rank=1, last_rank=2))
    assert "that of to P seems to hurt most" in answer(unsure)


def test_a_limit_is_not_set_against_itself():
    """Each line is out for 1 / 11 of the time, so the ENS is 15,928 MWh a year."""
    assert "is 15,930 MWh/yr, and that is the limit." in answer(promaps.capability(towns(), ENS))
    assert "is 15,930 MWh/yr, just under the limit." in answer(promaps.capability(towns(), ENS, 15_931))
    assert "is 15,930 MWh/yr, just over the limit." in answer(promaps.capability(towns(), ENS, 15_926))


def test_a_capability_names_only_the_first_few_outages():
    study = promaps.capability(towns(), ENS, 20_000)
    many = [f"G{n}" for n in range(25)]
    binding = {"out": [", ".join(many)], "delivery_point": "P", "lines": ", ".join("abcdef"), "share": 1.0}
    assert answer(replace(study, binding=pd.DataFrame(binding))).endswith(
        "at P with G0, G1, G2, G3, G4 and 20 more out, held back by a, b, c, d, e and 1 more."
    )


def test_a_wide_capability_gives_its_growth_as_a_range():
    study = promaps.capability(towns(), ENS, 20_000)
    wide = study.grids.assign(level=1.02, estimated_level=1.25, high_level=1.9)
    assert "Demand can grow by 2.0 to 90 %" in answer(replace(study, grids=wide))
    unknown = wide.assign(level=0.0, high_level=float("inf"))
    assert "too wide to tell at what demand" in answer(replace(study, grids=unknown))


def test_no_growth_is_claimed_against_a_limit_that_was_sampled():
    study = promaps.capability(towns(), ENS, None, promaps.StateSampling(max_samples=500), workers=1)
    above_today = study.grids.assign(level=1.02, estimated_level=1.03, high_level=1.05)
    text = answer(replace(study, grids=above_today))
    assert "no more than the error in the limit" in text
    assert "can grow" not in text


def test_more_samples_are_advised_where_those_ran_out():
    study = promaps.causes(towns(), promaps.StateSampling(tolerance=1e-8, max_samples=2000), workers=1)
    assert answer(study).endswith("limit on the samples; more would narrow its errors.")
