"""Help for a mistyped name."""

from collections.abc import Collection
from difflib import get_close_matches


def suggest(word: str, known: Collection[str]) -> str:
    """The end of an error message: the nearest known name, or else some to choose from."""
    by_lower = {name.lower(): name for name in known}
    word = word[:100].lower()
    nearest = get_close_matches(word, by_lower, n=1) or [name for name in by_lower if word and word in name]
    if nearest:
        return f'did you mean "{by_lower[nearest[0]]}"?'
    names = list(by_lower.values())
    if not names:
        return "there is none to choose from"
    return "use one of " + ", ".join(names[:24]) + (", ..." if len(names) > 24 else "")
