"""How likely a city, a hospital or a clinic is to run out of beds in an epidemic.

The names in `__all__` are supported for good. Everything else is the package's inside.
"""

import importlib
from typing import TYPE_CHECKING, Any

from stochbeds.errors import InputError, InputWarning
from stochbeds.version import __version__

if TYPE_CHECKING:
    from stochbeds.analysis.description import describe
    from stochbeds.api.backtest import backtest
    from stochbeds.api.compare import compare
    from stochbeds.api.fit import fit
    from stochbeds.api.forecast import forecast
    from stochbeds.api.load_results import load_results
    from stochbeds.api.new import new
    from stochbeds.api.plan import plan
    from stochbeds.api.result import Result
    from stochbeds.api.run import run
    from stochbeds.api.sensitivity import sensitivity
    from stochbeds.api.sweep import sweep
    from stochbeds.scenario.loading import builtins, load, loads
    from stochbeds.scenario.scenario import Scenario
    from stochbeds.tables.series import read_series

# Imported on first use, so that `--help` does not wait for numba and pandas.
_HOMES = {
    "Result": "api.result",
    "Scenario": "scenario.scenario",
    "backtest": "api.backtest",
    "builtins": "scenario.loading",
    "compare": "api.compare",
    "describe": "analysis.description",
    "fit": "api.fit",
    "forecast": "api.forecast",
    "load": "scenario.loading",
    "load_results": "api.load_results",
    "loads": "scenario.loading",
    "new": "api.new",
    "plan": "api.plan",
    "read_series": "tables.series",
    "run": "api.run",
    "sensitivity": "api.sensitivity",
    "sweep": "api.sweep",
}

__all__ = [
    "InputError", "InputWarning", "Result", "Scenario", "__version__", "backtest", "builtins",
    "compare", "describe", "fit", "forecast", "load", "load_results", "loads", "new", "plan",
    "read_series", "run", "sensitivity", "sweep",
]  # fmt: skip


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'stochbeds' has no attribute {name!r}")
    return getattr(importlib.import_module(f"stochbeds.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
