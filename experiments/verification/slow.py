"""Gillespie's direct method in plain Python, one run at a time, on Python's own generator."""

import random

import numpy as np

import stochbeds as sb
from experiments.verification.rules import People, Rules, Values, after


def simulate(scenario: sb.Scenario, runs: int, seed: int) -> dict[str, np.ndarray]:
    """Each series as `[run, day]`."""
    rules, luck = Rules(scenario), random.Random(seed)
    ensemble = [_run(rules, luck) for _ in range(runs)]
    return {
        name: np.array([[census[name] for census in run] for run in ensemble])
        for name in ensemble[0][0]
    }


def _run(rules: Rules, luck: random.Random) -> list[dict[str, int]]:
    people = rules.initial()
    daily = [rules.census(people)]
    due: dict[int, float] = {}  # the day from which each fired trigger's measure holds
    for day in range(rules.days):
        _review_triggers(rules, daily[day], due, day)
        measures = tuple(sorted(number for number, begins in due.items() if begins <= day))
        for begin, end in rules.stretches(day):
            people = _advance(rules, people, rules.values(begin, measures), end - begin, luck)
        daily.append(rules.census(people))
    return daily


def _advance(
    rules: Rules, people: People, values: Values, span: float, luck: random.Random
) -> People:
    while events := rules.events(people, values):
        rates = [event.rate for event in events]
        span -= luck.expovariate(sum(rates))
        if span <= 0:
            break
        people = after(people, luck.choices(events, rates)[0])
    return people


def _review_triggers(rules: Rules, census: dict[str, int], due: dict[int, float], day: int) -> None:
    for number, trigger in enumerate(rules.spec.triggers):
        held = census[trigger.when]
        if number not in due:
            if held > rules.base[trigger.above][0]:
                due[number] = day + (rules.base[trigger.delay][0] if trigger.delay else 0)
        elif trigger.release_below and due[number] < day:  # noqa: SIM102
            if held < rules.base[trigger.release_below][0]:
                del due[number]
