"""Starting a scenario file of one's own."""

import os
from pathlib import Path

from stochbeds import files
from stochbeds.scenario.loading import builtins, find, load
from stochbeds.views.starter import starter_text


def new(file: str | os.PathLike[str], *, source: str | os.PathLike[str] = "town") -> None:
    """Write a commented scenario file that extends `source`. An existing file is never replaced."""
    path, scenario, parent = Path(file), load(source), find(source, Path())
    extends = parent.stem
    if parent.stem not in builtins() or parent != find(parent.stem, Path()):
        extends = Path(os.path.relpath(parent.resolve(), path.parent.resolve())).as_posix()
    files.write_new_file(path, starter_text(scenario, extends, path.stem))
