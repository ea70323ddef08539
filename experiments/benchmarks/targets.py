"""A measured figure beside the figure aimed for."""

from typing import NamedTuple


class Target(NamedTuple):
    name: str
    aim: str
    measured: str
    met: bool | None  # None: it could not be measured


def at_least(name: str, value: float, bound: float, unit: str = " times") -> Target:
    return Target(name, f"at least {bound:g}{unit}", f"{figure(value)}{unit}", value >= bound)


def at_most(name: str, value: float, bound: float, unit: str = " times") -> Target:
    return Target(name, f"at most {bound:g}{unit}", f"{figure(value)}{unit}", value <= bound)


def figure(value: float) -> str:
    """Three significant digits, without an exponent."""
    return f"{float(f'{value:.3g}'):,g}"
