"""Four workloads, each timed in stochbeds and in the other simulators."""

import functools
import math
import statistics
import sys
import tempfile
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import stochbeds as sb
from experiments.benchmarks import ours, peers, workloads
from experiments.benchmarks.process import FailedError, Timing, in_process, time_simulator
from experiments.benchmarks.reactions import epidemic_of
from experiments.benchmarks.targets import Target, at_least, at_most, figure
from experiments.verification.report import table

PEER_SECONDS, PEER_LIMIT = 2.5, 45


class Entry(NamedTuple):
    peer: str
    setting: str
    options: tuple[tuple[str, Any], ...]
    exact: bool


def _entry(peer: str, setting: str, **options: Any) -> Entry:
    return Entry(
        peer, setting, tuple(options.items()), not options.keys() & {"epsilon", "tau_tol", "steps"}
    )


def _copasi(method: str, epsilons: Iterable[float], **options: str) -> list[Entry]:
    name = {"adaptivesa": "adaptive", "tauleap": "tau-leap"}[method]
    return [
        _entry("COPASI", f"{name}, ε {e}", method=method, epsilon=e, **options) for e in epsilons
    ]


def _epydemix(*steps: int) -> list[Entry]:
    return [_entry("epydemix", f"step 1/{k} day", steps=k) for k in steps]


@dataclass(frozen=True)
class Contest:
    title: str
    scenario: Callable[[], sb.Scenario]
    method: str
    runs: int  # in one call of `sb.run`
    entries: tuple[Entry, ...]
    left_out: str


# Each peer gets the form of the reactions, and the exact method, that proved fastest for it.
REBOP = _entry("rebop", "direct")
TOWN = Contest("Town, exact", workloads.town, "exact", 8_000, (
    REBOP,
    _entry("COPASI", "direct", method="directMethod"),
    _entry("GillesPy2", "direct"),
), "epydemix has no exact method.")  # fmt: skip
CITY = Contest("City, leap", workloads.city, "leap", 30_000, (
    *_copasi("adaptivesa", [0.03, 0.005, 0.003]),
    *_copasi("tauleap", [0.03, 0.01, 0.005, 0.003, 0.002]),
    *(_entry("GillesPy2", f"tau-leap, tolerance {t}", tau_tol=t) for t in (0.1, 0.03)),
    *_epydemix(1, 4, 24),
    REBOP,
), "epydemix would need about 60 steps a day, at a cost in proportion, to be within 0.4%.",
)  # fmt: skip
AGES = Contest("17 ages, leap", workloads.ages, "leap", 2_000, (
    *_copasi("adaptivesa", [0.03, 0.01], form="summed"),
    *_copasi("tauleap", [0.03, 0.02, 0.01], form="summed"),
    *_epydemix(1, 8),
), "Left out: rebop, which is exact only and would take about a minute a run, and GillesPy2's "
   "tau-leap, which finished no run in a trial of minutes.")  # fmt: skip
AGES_EXACT = Contest("17 ages, 50,000 people, exact", workloads.small_ages, "exact", 512, (
    _entry("rebop", "direct", form="pooled"),
    _entry("COPASI", "direct", method="directMethod", form="summed"),
    _entry("GillesPy2", "direct", form="summed"),
), "epydemix has no exact method.")  # fmt: skip


@functools.cache
def _peer(contest: Contest, entry: Entry) -> Timing | str:
    """Or why there is no timing."""
    print(f"{contest.title}: {entry.peer}, {entry.setting}", file=sys.stderr)
    build = functools.partial(
        getattr(peers, entry.peer.lower()), epidemic_of(contest.scenario()), **dict(entry.options)
    )
    job = peers.MODULES[entry.peer], build, time.time(), PEER_SECONDS
    try:
        return in_process(time_simulator, *job, limit=PEER_LIMIT)
    except FailedError as error:
        return str(error)


def _ours(contest: Contest, seconds: float, steps: int | None = None, **env: str) -> Timing:
    build = functools.partial(ours.public, contest.scenario().to_toml(), contest.method, steps)
    job = "stochbeds", build, time.time(), seconds, contest.runs
    return in_process(time_simulator, *job, limit=300, env=env)


@functools.cache
def _compile_seconds(method: str) -> float:
    """What an empty cache adds to the first result. One compilation serves every scenario."""
    contest = TOWN if method == "exact" else CITY
    with tempfile.TemporaryDirectory() as cache:
        cold, warm = (_ours(contest, 0, NUMBA_CACHE_DIR=cache).start for _ in range(2))
    return cold - warm


class Outcome:
    """One contest, measured."""

    def __init__(self, contest: Contest, coarse_steps: int | None = None) -> None:
        """With `coarse_steps`, stochbeds is also timed as the peers are: loosened to the target."""
        print(f"{contest.title}: stochbeds", file=sys.stderr)
        self.contest, scenario = contest, contest.scenario()
        self.summary = sb.run(scenario, runs=1, method=contest.method).summary
        self.ode = self.summary["beds"]["icu"]["ode"]["peak"]
        self.engine = ours.engine_seconds(scenario, contest.method)
        self.fixed = ours.whole_seconds(scenario, 1, method=contest.method)
        self.ours = _ours(contest, 3)
        self.coarse = {coarse_steps: _ours(contest, 3, coarse_steps)} if coarse_steps else {}
        self.peers = {entry: _peer(contest, entry) for entry in contest.entries}

    def error(self, timing: Timing) -> tuple[float, float]:
        """Of the mean peak, as a share of the ODE's, and its standard error."""
        sd = statistics.stdev(timing.peaks if len(timing.peaks) >= 30 else self.ours.peaks)
        mean = statistics.fmean(timing.peaks)
        return mean / self.ode - 1, sd / math.sqrt(len(timing.peaks)) / self.ode

    def lead(self, name: str, bound: float, counts: Callable[[Entry, Timing], bool]) -> Target:
        """Over the fastest peer that counts."""
        rivals = [
            (timing.run, entry)
            for entry, timing in self.peers.items()
            if isinstance(timing, Timing) and counts(entry, timing)
        ]
        name = f"{self.contest.title}: against {name}"
        if not rivals:
            return Target(name, f"at least {bound:g} times", "no such peer was timed", None)
        seconds, entry = min(rivals)
        target = at_least(name, seconds / self.ours.run, bound)
        return target._replace(measured=f"{target.measured} ({entry.peer}, {entry.setting})")

    def within(self, tolerance: float) -> Callable[[Entry, Timing], bool]:
        """A peer has the benefit of two standard errors."""

        def counts(entry: Entry, timing: Timing) -> bool:
            error, noise = self.error(timing)
            return entry.exact or abs(error) - 2 * noise <= tolerance

        return counts

    def accuracy(self, percent: float) -> Target:
        name = f"{self.contest.title}: error of the mean peak"
        return at_most(name, 100 * abs(self.error(self.ours)[0]), percent, "%")

    def __str__(self) -> str:
        contest, steps = self.contest, self.summary["steps_per_day"]
        compiling, setting = _compile_seconds(contest.method), f"step 1/{steps} day" * bool(steps)
        rows = [
            self._row("stochbeds", setting or "direct", self.ours._replace(build=compiling)),
            ["stochbeds", "engine alone", figure(1e3 * self.engine), *[""] * 6],
            *(
                self._row("stochbeds", f"step 1/{k} day, by hand", t)
                for k, t in self.coarse.items()
            ),
            *(self._row(entry.peer, entry.setting, found) for entry, found in self.peers.items()),
        ]
        headings = (
            "Simulator", "Setting", "ms a run", "Times stochbeds", "Mean ICU peak against the ODE",
            "Runs", "Start (s)", "Build or compile (s)", "Peak memory (MB)",
        )  # fmt: skip
        return (
            f"## {contest.title}\n\n{self.summary['events_per_run']:,} events a run; the ODE peaks "
            f"at {self.ode:,.1f}. The stochbeds row is `sb.run(workers=1)` with {contest.runs:,} "
            f"runs, of which fixed costs are {self.fixed / (contest.runs * self.ours.run):.0%}. "
            f"{contest.left_out}\n\n{table(headings, rows)}"
        )

    def _row(self, name: str, setting: str, timing: Timing | str) -> list[str]:
        if isinstance(timing, str):
            return [name, setting, timing, *[""] * 6]
        error, noise = self.error(timing)
        return [
            name, setting, figure(1e3 * timing.run), figure(timing.run / self.ours.run),
            f"{error:+.2%} ± {noise:.2%}", f"{len(timing.peaks):,}", f"{timing.start:.1f}",
            f"{timing.build:.1f}", f"{timing.memory / 1e6:.0f}",
        ]  # fmt: skip


def town() -> tuple[str, list[Target]]:
    outcome = Outcome(TOWN)
    return str(outcome), [outcome.lead("rebop", 8, lambda entry, _: entry == REBOP)]


def city() -> tuple[str, list[Target]]:
    outcome = Outcome(CITY)
    return str(outcome), [
        outcome.accuracy(0.4),
        outcome.lead("COPASI's adaptive method", 15, lambda entry, _: "adaptive" in entry.setting),
        outcome.lead("any peer within 0.4%", 200, outcome.within(0.004)),
    ]


def ages() -> tuple[str, list[Target]]:
    outcome = Outcome(AGES, coarse_steps=3)
    text, targets = str(outcome), []
    for setting, timing in {"default step": outcome.ours, "3 steps": outcome.coarse[3]}.items():
        outcome.ours = timing
        found = outcome.accuracy(0.5), outcome.lead("any peer within 1%", 50, outcome.within(0.01))
        targets += [Target(f"{target[0]} ({setting})", *target[1:]) for target in found]
    return text, targets


def ages_exact() -> tuple[str, list[Target]]:
    outcome, rebop = Outcome(AGES_EXACT), _peer(TOWN, REBOP)
    text, targets = str(outcome), [outcome.lead("the fastest peer", 4, lambda *_: True)]
    if isinstance(rebop, Timing):
        theirs = rebop.run / sb.run(workloads.town(), runs=1).summary["events_per_run"]
        event = outcome.ours.run / outcome.summary["events_per_run"]
        text += f"\n\nAn event takes {1e9 * event:.0f} ns; rebop's on the town, {1e9 * theirs:.0f}."
        name = "Cost of an event with 17 ages against rebop's on the town"
        targets.append(at_most(name, event / theirs, 2))
    return text, targets
