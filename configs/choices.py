"""Refuses a name that is none of those on offer, and says which may have been meant."""

from collections.abc import Collection
from difflib import get_close_matches

from .errors import InputError
from .phrases import quoted


def require_known(name: object, known: Collection[str], kind: str) -> None:
    if not (isinstance(name, str) and name in known):
        raise InputError(f"{quoted(str(name))} is not a {kind}. {hint_for(str(name), known)}")


def hint_for(name: str, known: Collection[str], all_are: str = "They are") -> str:
    """The closest of `known`, whatever its case, or else all of them."""
    by_lower_case = {own.lower(): own for own in known}
    close = get_close_matches(name.lower(), by_lower_case, n=1)
    return f"Did you mean {by_lower_case[close[0]]}?" if close else f"{all_are} {', '.join(known)}."
