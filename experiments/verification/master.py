"""A small scenario's master equation: the exact chance of every state on every day."""

import functools
from collections.abc import Iterator

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import expm_multiply

import stochbeds as sb
from experiments.verification.rules import Rules, after

MOST_STATES = 200_000


class Master:
    """For a scenario without triggers. With arrivals or births, give `most_people`.

    Runs that pass that many people drop out of every law, and `lost` is their chance.
    """

    def __init__(self, scenario: sb.Scenario, most_people: float = np.inf) -> None:
        if scenario.spec.triggers:
            raise NotImplementedError("triggers")
        self.rules = rules = Rules(scenario)
        times = [begin for day in range(rules.days) for begin, _ in rules.stretches(day)]
        regimes = {id(rules.values(time)): rules.values(time) for time in times}
        self.states = [rules.initial()]
        numbers = {frozenset(self.states[0].items()): 0}
        entries: dict[int, list[tuple[float, int, int]]] = {key: [] for key in regimes}
        for origin, people in enumerate(self.states):  # which grows as states are found
            for key, values in regimes.items():
                for event in rules.events(people, values):
                    entries[key].append((-event.rate, origin, origin))
                    if (reached := after(people, event)).total() <= most_people:
                        target = numbers.setdefault(frozenset(reached.items()), len(numbers))
                        if target == len(self.states):
                            self.states.append(reached)
                        entries[key].append((event.rate, target, origin))
            if len(self.states) > MOST_STATES:
                raise ValueError(f"{scenario.name} has more than {MOST_STATES:,} states.")
        self._generators = {key: self._matrix(found) for key, found in entries.items()}
        censuses = [rules.census(people) for people in self.states]
        self.series = {name: np.array([c[name] for c in censuses]) for name in censuses[0]}

    @functools.cached_property
    def chances(self) -> np.ndarray:
        """`[day, state]`."""
        return np.array(list(self._evolve(np.ones(len(self.states)))))

    @property
    def lost(self) -> float:
        return float(1 - self.chances[-1].sum())

    def law(self, series: str) -> np.ndarray:
        """`[day, k]`: the chance that the census is k."""
        return np.array([np.bincount(self.series[series], today) for today in self.chances])

    def p_exceed(self, series: str, level: int, *, any_instant: bool = False) -> float:
        """The chance that a daily census, or the count at any instant, passes the level."""
        *_, last = self._evolve(1.0 * (self.series[series] <= level), any_instant)
        return float(1 - last.sum())

    def peak_law(self, series: str) -> np.ndarray:
        """`[k]`: the chance that the highest daily census is k."""
        above = [1.0]
        while above[-1] > self.lost + 1e-12:
            above.append(self.p_exceed(series, len(above) - 1))
        return np.maximum(-np.diff(above), 0)

    def _evolve(self, allowed: np.ndarray, any_instant: bool = False) -> Iterator[np.ndarray]:
        """Each day's chance of being in each state, never having been seen outside `allowed`."""
        chances = allowed * (np.arange(len(allowed)) == 0)
        yield chances
        for day in range(self.rules.days):
            for begin, end in self.rules.stretches(day):
                generator = self._generators[id(self.rules.values(begin))]
                if any_instant:
                    generator = sparse.diags_array(allowed) @ generator
                chances = expm_multiply(generator * (end - begin), chances)
            chances = np.maximum(chances, 0) * allowed
            yield chances

    def _matrix(self, entries: list[tuple[float, int, int]]) -> sparse.csr_array:
        rate, target, origin = zip((0.0, 0, 0), *entries, strict=True)
        return sparse.csr_array((rate, (target, origin)), shape=(len(self.states),) * 2)
