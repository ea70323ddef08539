"""Fast rates and large models give the right numbers, or a refusal that names the limit."""

import numpy as np
import pytest

import stochbeds as sb
from tests.models import flow, leaving, ode, scenario


def ages(count):
    return {"groups": [*map(str, range(count - 1)), f"{count - 1}+"], "population": [1] * count}


def test_an_ode_that_is_stiff_through_its_weights():
    flows = [flow("S", "I", 1, infectious={"I": 1e6}), flow("I", "S", 1)]
    endemic = scenario(days=50, initial={"S": 10**6 - 1, "I": 1}, flows=flows, outputs={"s": "S"})
    assert ode(endemic, "s")[-1] == pytest.approx(1, rel=1e-4)


@pytest.mark.parametrize("rate", [50, 1000, 10**6])
def test_a_stiff_ode_with_a_unit_that_fills(rate):
    full = scenario(
        days=30,
        initial={"Door": 0, "ICU": 0, "Away": 0},
        flows=[flow(None, "Door", 2), flow("Door", "ICU", rate), flow("ICU", None, 0.2)],
        beds={"icu": {"compartments": ["ICU"], "capacity": 5, "overflow": "Away"}},
        outputs={"away": "Away"},
    )
    assert ode(full, "icu.occupied")[4:] == pytest.approx(5)
    assert np.diff(ode(full, "away"))[4:] == pytest.approx(2 - 0.2 * 5, rel=1e-4)


def large_and_fast(rate):
    return leaving(1200, rate, 1, ages=ages(120), population=1200, stages={"ICU": 10})


@pytest.mark.filterwarnings("ignore::stochbeds.InputWarning")
def test_a_stiff_ode_too_large_for_a_jacobian():
    assert ode(large_and_fast(100))[-1] == pytest.approx(0, abs=1e-4)
    with pytest.raises(sb.InputError, match="limit of 10,000 steps"):
        ode(large_and_fast(10**6))


def test_changes_in_force_at_once():
    changes = [{"day": 0, "until": 5, "set": {"rate": k}} for k in range(301)]
    assert sb.describe(leaving(1, 0, 9, changes=changes[:300]))["schedule"][0]["set"]["rate"] == 299
    with pytest.raises(sb.InputError, match="limit of 300 changes"):
        sb.describe(leaving(1, 0, 9, changes=changes))


def test_the_side_of_the_next_generation_matrix():
    strains = [f"I{k}" for k in range(5)]
    many = scenario(
        days=1,
        ages=ages(101),
        population=10**6,
        parameters={"r0": 2},
        initial={"S": "rest"} | dict.fromkeys(strains, 1),
        flows=[f for i in strains for f in (flow("S", i, "beta", infectious=i), flow(i, None, 1))],
        outputs={"s": "S"},
    )
    with pytest.raises(sb.InputError, match="limit of 500"):
        sb.describe(many)
    assert sb.describe(many.set(beta=1))["r0"] is None
