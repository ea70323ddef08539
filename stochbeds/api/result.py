"""The result of an ensemble, and its folder."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from stochbeds import files
from stochbeds.scenario.scenario import Scenario
from stochbeds.views.answer import answer_text

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FILES = ("summary.json", "daily.csv", "peaks.csv", "draws.csv", "scenario.toml", "occupancy.png")


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """`print(result)` gives the answer in plain sentences."""

    scenario: Scenario
    summary: dict[str, Any]
    daily: pd.DataFrame
    peaks: pd.DataFrame
    draws: pd.DataFrame  # each run's uncertain parameters

    def __repr__(self) -> str:
        return answer_text(self.summary)

    def plot(self) -> "Figure":
        """For each bed type: bands against the ODE, the peaks, and the risk by number of beds."""
        from stochbeds.views.occupancy import occupancy_figure

        return occupancy_figure(self.summary, self.daily, self.peaks)

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write the results folder. Only files that stochbeds wrote there itself are replaced."""
        files.write_folder(Path(folder), "run", self._writers())

    def _writers(self) -> dict[str, files.Writer]:
        from stochbeds.views.style import save_png

        writers = {
            "summary.json": files.text_writer(files.json_text(self.summary)),
            "daily.csv": csv_writer(self.daily),
            "peaks.csv": csv_writer(self.peaks),
            "scenario.toml": files.text_writer(self.scenario.to_toml()),
            "occupancy.png": lambda path: save_png(self.plot(), path),
        }
        if not self.draws.empty:
            writers["draws.csv"] = csv_writer(self.draws, index=True)
        return writers


def csv_writer(frame: pd.DataFrame, index: bool = False) -> files.Writer:
    """Reals keep every digit, and whole ones lose their ".0"."""
    return lambda path: frame.to_csv(
        path,
        index=index,
        lineterminator="\n",
        float_format=lambda x: repr(float(x)).removesuffix(".0"),
    )
