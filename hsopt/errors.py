"""The errors and warnings of hsopt."""

import difflib
from collections.abc import Iterable


class HsoptError(Exception):
    """The base of every error that hsopt raises."""


class InputError(HsoptError, ValueError):
    """An argument, or the content of a file, can't be used."""


class FileError(HsoptError, OSError):
    """A file can't be found, read or written."""


class NoSolutionError(HsoptError, ValueError):
    """The input is sound, but the job has no answer for it."""


class HsoptWarning(UserWarning):
    """The base of every warning that hsopt gives."""


class GuessWarning(HsoptWarning):
    """The input left something open, and hsopt guessed."""


class DataWarning(HsoptWarning):
    """Something in the data limits how far the result can be trusted."""


def check_name(name: str, known: Iterable[str], what: str) -> str:
    """Return `name` if it is one of `known`; otherwise raise, naming the nearest ones."""
    names = list(known)
    if name in names:
        return name
    if len(names) <= 8:
        raise InputError(f"Unknown {what} {name!r}. Choose from: {', '.join(names)}.")
    nearest = difflib.get_close_matches(str(name).lower(), names, n=4, cutoff=0.0)
    raise InputError(f"Unknown {what} {name!r}. The nearest names are: {', '.join(nearest)}.")
