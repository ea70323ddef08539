"""English and Spanish. Views write English through `tr`; `es/*.toml` map it to Spanish."""

import contextlib
import contextvars
import functools
import tomllib
from collections.abc import Iterator
from pathlib import Path

from stochbeds.errors import InputError, shorten, suggest

LANGUAGES = ("en", "es")
_CURRENT = contextvars.ContextVar("language", default="en")


@contextlib.contextmanager
def speaking(language: str) -> Iterator[None]:
    if language not in LANGUAGES:
        raise InputError(f'language is "{shorten(language)}". {suggest(str(language), LANGUAGES)}')
    token = _CURRENT.set(language)
    try:
        yield
    finally:
        _CURRENT.reset(token)


def current() -> str:
    return _CURRENT.get()


def tr(english: str, /, **values: object) -> str:
    """A literal sentence with `{named}` places, in the current language. Values stay as they are."""
    return catalogue(current()).get(english, english).format(**values)


@functools.cache
def catalogue(language: str) -> dict[str, str]:
    files = sorted((Path(__file__).parent / language).glob("*.toml"))
    return {k: v for file in files for k, v in tomllib.loads(file.read_text("utf-8")).items()}
