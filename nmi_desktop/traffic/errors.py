"""The errors that users are meant to read, and help in wording them."""

from collections.abc import Iterable


class InputError(ValueError):
    """A mistake in a file or a setting. The message names the place and the remedy."""


class Unavailable(InputError):
    """The method cannot serve this budget, such as PCA past its rank. Studies skip such runs."""


def name_some(names: Iterable[object], most: int = 5) -> str:
    """Quote the first few names for a message, and count the rest."""
    listed = list(names)
    shown = ", ".join(f"'{name}'" for name in listed[:most])
    return shown if len(listed) <= most else f"{shown} and {len(listed) - most:,} more"


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def require_range(name: str, value: float, lowest: float, highest: float) -> None:
    """Refuse a setting outside its range. NaN is outside every range."""
    if not lowest <= value <= highest:
        raise InputError(f"{name} is {value}. Choose a value from {lowest:g} to {highest:g}.")
