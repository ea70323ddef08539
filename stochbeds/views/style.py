"""What all figures share."""

import contextlib
import threading
import warnings
from collections.abc import Iterator
from pathlib import Path

import matplotlib as mpl
import seaborn as sns
from matplotlib import dates, ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure

# Okabe and Ito's colours, which stay apart under colour blindness.
RUNS, ODE, CAPACITY, LIMITED = "#0072B2", "#000000", "#D55E00", "#009E73"

_LOCK = threading.RLock()  # matplotlib's settings are global


@contextlib.contextmanager
def styled() -> Iterator[None]:
    """Draw inside this. It also keeps `$…$` in users' text from being read as mathematics."""
    settings = sns.axes_style("whitegrid") | sns.plotting_context("notebook", font_scale=0.85)
    own = {"text.parse_math": False, "axes.titlelocation": "left", "grid.color": "#e6e6e6"}
    with _LOCK, mpl.rc_context(settings | own | {"font.sans-serif": ["DejaVu Sans"]}):
        yield


def save_png(figure: Figure, path: Path) -> None:
    with styled(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(path, format="png", dpi=110, metadata={"Software": None})


def date_axis(axes: Axes) -> None:
    locator = dates.AutoDateLocator(minticks=3, maxticks=9)
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))


def count_axis(axis: Axis, ticks: int = 5) -> None:
    axis.set_major_locator(
        ticker.MaxNLocator(ticks, integer=True, steps=[1, 2, 5, 10], min_n_ticks=1)
    )
    axis.set_major_formatter(ticker.StrMethodFormatter("{x:,.0f}"))
