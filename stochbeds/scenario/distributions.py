"""The laws of uncertain parameters, each as its quantile function."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np


@dataclass(frozen=True)
class Law:
    arguments: tuple[str, ...]
    rule: str
    is_valid: Callable[..., Any]
    quantile: Callable[..., Any]


def _special() -> Any:
    from scipy import special  # slow to import, and most scenarios never need it

    return special


def _triangular(u: Any, low: Any, mode: Any, high: Any) -> Any:
    rising = low + np.sqrt(u * (high - low) * (mode - low))
    falling = high - np.sqrt((1 - u) * (high - low) * (high - mode))
    return np.where(u * (high - low) < mode - low, rising, falling)


def _lognormal(u: Any, mean: Any, sd: Any) -> Any:
    variance = np.log1p(np.square(sd / mean))
    return mean * np.exp(np.sqrt(variance) * _special().ndtri(u) - variance / 2)


LAWS = {
    "uniform": Law(
        ("low", "high"),
        "low <= high",
        lambda low, high: low <= high,
        lambda u, low, high: low + u * (high - low),
    ),
    "triangular": Law(
        ("low", "mode", "high"),
        "low <= mode <= high",
        lambda low, mode, high: (low <= mode) & (mode <= high),
        _triangular,
    ),
    "normal": Law(
        ("mean", "sd"),
        "sd >= 0",
        lambda mean, sd: sd >= 0,
        lambda u, mean, sd: mean + sd * _special().ndtri(u),
    ),
    "lognormal": Law(
        ("mean", "sd"), "mean > 0 and sd >= 0", lambda mean, sd: (mean > 0) & (sd >= 0), _lognormal
    ),
    "gamma": Law(
        ("mean", "sd"),
        "mean > 0 and sd > 0",
        lambda mean, sd: (mean > 0) & (sd > 0),
        lambda u, mean, sd: _special().gammaincinv(np.square(mean / sd), u) * sd * sd / mean,
    ),
    "beta": Law(
        ("a", "b"),
        "a > 0 and b > 0",
        lambda a, b: (a > 0) & (b > 0),
        lambda u, a, b: _special().betaincinv(a, b, u),
    ),
}
