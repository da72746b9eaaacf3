"""Files that cannot be used, and that must not keep those beside them from opening."""

from collections.abc import Iterator
from contextlib import contextmanager

from nmi_desktop.formats.choices import NeedsChoice
from nmi_desktop.formats.reading import Reading
from nmi_desktop.traffic.errors import InputError


class Unusable(InputError):
    """It stops the import only if the other files hold no traffic."""


class NothingToRead(Unusable):
    """It is empty, or of no use as traffic. A network beside it opens all the same."""


def no_rows(name: str) -> NothingToRead:
    return NothingToRead(f"{name} has a header but no rows. Export it again.")


def pass_over(name: str, error: InputError, reading: Reading) -> None:
    reading.explained.add(name)
    said = error.problem if isinstance(error, NeedsChoice) else str(error)
    reading.warn(f"A file was not used. {said if name in said else f'{name}: {said}'}")


@contextmanager
def optional(name: str, reading: Reading) -> Iterator[None]:
    """Around the reading of a file that the import can do without."""
    try:
        yield
    except InputError as error:
        pass_over(name, error, reading)
