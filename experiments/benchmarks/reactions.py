"""A closed epidemic with constant rates as plain data, and as the reactions that peers take."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from stochbeds import Scenario

SERIES = ("icu", "ward", "active", "deaths")


class Flow(NamedTuple):
    source: str
    target: str
    rate: list[float]  # by age
    infectious: tuple[str, ...]


@dataclass(frozen=True)
class Epidemic:
    days: int
    initial: dict[str, list[int]]  # each compartment by age
    sizes: list[int]
    contacts: list[list[float]]
    flows: list[Flow]
    series: dict[str, tuple[str, ...]]

    @property
    def ages(self) -> range:
        return range(len(self.sizes))

    def species(self, *compartments: str) -> list[str]:
        return [f"{name}_{age}" for name in compartments for age in self.ages]

    @property
    def recorded(self) -> list[str]:
        return self.species(*sorted({c for names in self.series.values() for c in names}))


class Reaction(NamedTuple):
    reactants: list[str]
    products: list[str]
    rate: float | str  # a constant of mass action, or else the whole propensity


def epidemic_of(scenario: "Scenario") -> Epidemic:
    from experiments.verification.rules import Person, Rules  # a peer's process never needs these

    rules, spec = Rules(scenario), scenario.spec
    weights = {w for f in spec.flows for e in (f.infectious or {}).values() for w in rules.base[e]}
    unusual = spec.changes or spec.triggers or spec.stages or spec.clinic or weights != {1}
    if unusual or any(flow.among or not (flow.source and flow.to) for flow in spec.flows):
        raise NotImplementedError(f"{scenario.name} is no closed epidemic with constant rates")
    people, tables = rules.initial(), spec.beds | spec.outputs
    return Epidemic(
        days=scenario.days,
        initial={c: [people[Person(c, age)] for age in rules.ages] for c in spec.initial},
        sizes=rules.sizes,
        contacts=rules.contacts,
        flows=[
            Flow(flow.source, flow.to, rules.base[flow.rate], tuple(flow.infectious or ()))
            for flow in spec.flows
        ],
        series={name: tables[name].compartments for name in SERIES},
    )


def reactions_of(epidemic: Epidemic, form: str) -> tuple[dict[str, int], list[Reaction]]:
    """Initial counts and reactions. The forms have one law, but each suits other simulators.

    "pairs": mass action alone, with a reaction for each susceptible and infectious species.
    "pooled": one more species counts each age's infectious, so there is one for each pair of ages.
    "summed": those counters again, and one reaction an age with its whole force of infection.
    """
    initial = {
        f"{name}_{age}": people
        for name, by_age in epidemic.initial.items()
        for age, people in enumerate(by_age)
    }
    (infection,) = (flow for flow in epidemic.flows if flow.infectious)
    pooled = () if form == "pairs" else infection.infectious
    reactions = []
    for age in epidemic.ages:
        if pooled:
            initial[f"Pool_{age}"] = sum(initial[f"{name}_{age}"] for name in pooled)
        reactions += _infections(epidemic, infection, age, form)
        reactions += [_move(flow, age, pooled) for flow in epidemic.flows if flow != infection]
    return initial, reactions


def _infections(epidemic: Epidemic, flow: Flow, age: int, form: str) -> Iterator[Reaction]:
    source, target = f"{flow.source}_{age}", f"{flow.target}_{age}"
    rates = {
        f"{name}_{other}": flow.rate[age] * epidemic.contacts[age][other] / epidemic.sizes[other]
        for name in (flow.infectious if form == "pairs" else ["Pool"])
        for other in epidemic.ages
    }
    if form == "summed":
        force = " + ".join(f"{rate:.20f} * {name}" for name, rate in rates.items())
        yield Reaction([source], [target], f"{source} * ({force})")
    else:
        yield from (Reaction([source, name], [target, name], r) for name, r in rates.items())


def _move(flow: Flow, age: int, pooled: tuple[str, ...]) -> Reaction:
    source, target, pool = (f"{name}_{age}" for name in (flow.source, flow.target, "Pool"))
    if flow.source in pooled and flow.target not in pooled:
        return Reaction([source, pool], [target], f"{flow.rate[age]:.20f} * {source}")
    joins = flow.target in pooled and flow.source not in pooled
    return Reaction([source], [target, pool] if joins else [target], flow.rate[age])
