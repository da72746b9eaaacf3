"""What an import is for: a new dataset, or more traffic on a network that is open."""

from collections.abc import Callable
from dataclasses import dataclass

from nmi_desktop.traffic.dataset import Dataset


@dataclass(frozen=True)
class EitherOr:
    """A caller's own question. The first answer is ticked to begin with."""

    question: str
    answers: tuple[str, str]


@dataclass(frozen=True)
class ImportPurpose:
    title: str = "Import a network and its traffic"
    # On the button that accepts; & marks its shortcut.
    button: str = "&Open"
    # With a dataset that is open, only traffic is read, and as its own was.
    first: Dataset | None = None
    # Turns what was read into the final dataset, or raises InputError. Runs off the GUI thread.
    check: Callable[[Dataset], Dataset] | None = None
    either_or: EitherOr | None = None


NEW_DATASET = ImportPurpose()
