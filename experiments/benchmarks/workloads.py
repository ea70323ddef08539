"""The scenarios that are timed."""

import numpy as np

import stochbeds as sb


def town() -> sb.Scenario:
    return sb.load("town")


def city() -> sb.Scenario:
    return town().set(population=8_000_000, initial_home=800, icu_beds=2_000)


def ages() -> sb.Scenario:
    return sb.load("santiago-age")


def small_ages() -> sb.Scenario:
    return ages().set(population=50_000)


def city_in_groups(groups: int) -> sb.Scenario:
    """Equal groups that all meet, so the epidemic is the city's whatever their number."""
    table = {
        "groups": [*(f"{age}-{age}" for age in range(groups - 1)), f"{groups - 1}+"],
        "population": [100_000] * groups,
        "contacts": np.full((groups, groups), 1 / groups),
    }
    return city().extend({"ages": table})


def city_with_clinic() -> sb.Scenario:
    clinic = {"share": 0.005, "capacity": {"icu": 10}, "when_full": "transfer"}
    return city().extend({"clinic": clinic})
