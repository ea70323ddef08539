"""Entry points that let Python call the kernels' inner steps. Arrays are `[row, lane]`."""

from collections.abc import Callable

import numpy as np

from stochbeds.engine import elementary, generator, variates
from stochbeds.engine.jit import kernel
from stochbeds.engine.lanes import LANES, fill, load, store


@kernel
def words(streams: np.ndarray, wanted: np.ndarray, out: np.ndarray) -> None:
    for row in range(len(out)):
        store(out, row, generator.next_word(streams, load(wanted, row) > 0.0))


@kernel
def uniforms(streams: np.ndarray, out: np.ndarray) -> None:
    for row in range(len(out)):
        store(out, row, generator.uniform(streams, fill(1.0) > 0.0))


@kernel
def binomials(streams: np.ndarray, n: np.ndarray, p: np.ndarray, out: np.ndarray) -> None:
    for row in range(len(out)):
        store(out, row, variates.binomial(streams, load(n, row % len(n)), load(p, row % len(p))))


@kernel
def poissons(streams: np.ndarray, mean: np.ndarray, out: np.ndarray) -> None:
    for row in range(len(out)):
        store(out, row, variates.poisson(streams, load(mean, row % len(mean))))


@kernel
def functions(x: np.ndarray, out: np.ndarray) -> None:
    for row in range(len(x)):
        store(out[0], row, elementary.log(load(x, row)))
        store(out[1], row, elementary.log1p(load(x, row)))
        store(out[2], row, elementary.exp(load(x, row)))
        store(out[3], row, elementary.chance(load(x, row)))


@kernel
def mass_ratios(k: np.ndarray, n: float, p: float, mode: float, out: np.ndarray) -> None:
    """The squeeze's lower bound, the logarithm of the ratio, and the upper bound."""
    everywhere = fill(1.0) > 0.0
    for row in range(len(k)):
        count = load(k, row)
        low, high = variates.squeeze(fill(n), fill(p), count, fill(mode))
        store(out[0], row, low)
        store(out[1], row, variates.log_mass_ratio(everywhere, fill(n), fill(p), count, fill(mode)))
        store(out[2], row, high)


def evaluate(probe: Callable[..., None], results: int, x: np.ndarray, *more: float) -> np.ndarray:
    """`[result, item]` for a flat array of any length."""
    rows = np.resize(x.astype(float), (len(x) // LANES + 1, LANES))
    out = np.empty((results, *rows.shape))
    probe(rows, *more, out)
    return out.reshape(results, -1)[:, : len(x)]
