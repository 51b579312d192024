"""The exceptions that the product raises on purpose. Each message is one line for the user."""

import difflib
from collections.abc import Iterable


class SumoCtmError(Exception):
    """Base of the errors below."""


class InputError(SumoCtmError, ValueError):
    """A file or an argument is wrong. The message names the file, the place and the cause."""


class RunError(SumoCtmError, RuntimeError):
    """The input was accepted, but a simulation, a solver or a write failed."""


def suggest(word: str, known: Iterable[str]) -> str:
    """The end of an "unknown name" message: the nearest known name, or else the list."""
    names = list(known)
    nearest = difflib.get_close_matches(word.lower(), names, n=1)
    if nearest:
        return f"did you mean {nearest[0]!r}?"
    if not names:
        return "there are none"
    return "choose from " + ", ".join(names[:20]) + (", ..." if len(names) > 20 else "")
