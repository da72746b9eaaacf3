"""Files that cannot be used, and whether they keep those beside them from opening."""

from collections.abc import Iterator
from contextlib import contextmanager

from nmi_desktop.formats.choices import NeedsChoice
from nmi_desktop.formats.context import ImportContext
from nmi_desktop.traffic.errors import InputError


class TooLarge(InputError):
    """It is past a size limit, which stops the import whatever lies beside it."""


class Unusable(InputError):
    """It stops the import only if the other files hold no traffic."""


class NothingToRead(Unusable):
    """It is empty, or of no use as traffic. A network beside it opens all the same."""


class VolumesOnly(NothingToRead):
    """It holds no traffic over time, and is read for its volumes instead."""


def no_rows(name: str) -> NothingToRead:
    return NothingToRead(f"{name} has a header but no rows. Export it again.")


def report_unused(name: str, error: InputError, context: ImportContext) -> None:
    context.explained.add(name)
    problem = error.problem if isinstance(error, NeedsChoice) else str(error)
    context.warn(f"A file was not used. {problem if name in problem else f'{name}: {problem}'}")


@contextmanager
def optional(name: str, context: ImportContext) -> Iterator[None]:
    """Around the reading of a file that the import can do without."""
    try:
        yield
    except InputError as error:
        report_unused(name, error, context)
