"""The one error and the one warning that users see."""

import difflib
import warnings
from collections.abc import Iterable


class InputError(ValueError):
    """Something the user can mend. The message names the place, the cause and the fix."""


class InputWarning(UserWarning):
    """The input is valid, but may not be what the user meant."""


def warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=3)


def shorten(text: object, length: int = 80) -> str:
    """Users' text as one printable line, fit to quote in a message."""
    try:
        whole = str(text)
    except ValueError:  # Python refuses to spell a whole number of thousands of digits
        whole = "a huge number"
    line = "".join(c if c.isprintable() else " " for c in whole[:length])
    return line + "…" if len(whole) > length else line


def suggest(name: str, known: Iterable[str]) -> str:
    """A closing sentence for a message about an unknown name."""
    names = list(known)
    folded = {candidate.casefold(): candidate for candidate in names}
    close = difflib.get_close_matches(name[:100].casefold(), folded, n=1)
    if close:
        return f'Did you mean "{shorten(folded[close[0]])}"?'
    if not names:
        return "There are none to choose from."
    listed = ", ".join(shorten(candidate, 40) for candidate in names[:12])
    return f"Choose from: {listed}{', …' if len(names) > 12 else '.'}"
