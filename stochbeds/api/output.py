"""What the results of all commands can do: speak, plot and save themselves."""

import abc
import functools
import os
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

import pandas as pd

from stochbeds import files
from stochbeds.errors import shorten
from stochbeds.scenario.scenario import Scenario
from stochbeds.views.language import speaking

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Output(abc.ABC):
    """`print(result)` gives the answer in plain sentences."""

    _KIND: ClassVar[str]  # the command that makes it
    summary: dict[str, Any]  # with "format", "version", "title" and "command"

    def __repr__(self) -> str:
        blocks = ["\n  ".join(shorten(line, 1000) for line in lines) for lines in self._answer()]
        return "\n\n".join(blocks)

    def plot(self, *, language: str = "en") -> "Figure":
        """The main figure."""
        with speaking(language):
            return next(iter(self._figures().values()))()

    def save(self, folder: str | os.PathLike[str], *, language: str = "en") -> None:
        """Write the results folder. Only files that stochbeds wrote there itself are replaced."""
        with speaking(language):
            writers = {"summary.json": files.text_writer(files.json_text(self.summary))}
            writers |= self._writers()
            writers |= {name: functools.partial(_draw, f) for name, f in self._figures().items()}
            files.write_folder(Path(folder), self._KIND, writers)

    @abc.abstractmethod
    def _answer(self) -> list[list[str]]:
        """Paragraphs of sentences: a heading alone, the findings, and last the caveats."""

    @abc.abstractmethod
    def _figures(self) -> dict[str, Callable[[], "Figure"]]:
        """By file name, the main one first."""

    @abc.abstractmethod
    def _writers(self) -> dict[str, files.Writer]:
        """The folder's tables and scenarios."""

    @abc.abstractmethod
    def _scenarios(self) -> list[Scenario]:
        """Those whose flows and assumptions a report shows."""


def _draw(figure: Callable[[], "Figure"], path: Path) -> None:
    from stochbeds.views.style import save_png

    save_png(figure(), path)


def csv_writer(frame: pd.DataFrame, index: bool = False) -> files.Writer:
    """Reals keep every digit, and whole ones lose their ".0"."""
    return lambda path: frame.to_csv(
        path,
        index=index,
        lineterminator="\n",
        float_format=lambda x: repr(float(x)).removesuffix(".0"),
    )
