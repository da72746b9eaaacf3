"""The files of an import, each with its format."""

import filecmp
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from nmi_desktop.formats.catalogue import FORMATS, IGNORE, NETWORK
from nmi_desktop.formats.choices import NeedsChoice
from nmi_desktop.formats.context import ImportContext
from nmi_desktop.formats.text.files import Source
from nmi_desktop.traffic.errors import InputError, name_some


@dataclass(frozen=True)
class InputFile:
    source: Source
    format: str
    # The user named the file or its format, so it may not be passed over.
    is_explicit: bool = field(default=False, compare=False)
    # What files of the same kind have in common: the format, and the headings that matter.
    layout: tuple[str, ...] = field(default=(), compare=False)

    def read(self, context: ImportContext) -> Any:
        return FORMATS[self.format].read(self.source, context)


class RejectedFile(NamedTuple):
    """A file that looks like data but could not be used."""

    name: str
    error: InputError
    # The cells at its top that could be IDs, if it could be read.
    labels: tuple[str, ...] = ()

    def inside(self, folder: Path | None) -> "RejectedFile":
        return self._replace(error=in_folder(self.error, folder))


@dataclass
class Inventory:
    files: list[InputFile] = field(default_factory=list)
    rejected: list[RejectedFile] = field(default_factory=list)
    # The sub-folders that its traffic was found in.
    day_folders: list[Path] = field(default_factory=list)

    def holding(self, what: str) -> list[InputFile]:
        return [found for found in self.files if FORMATS[found.format].holds == what]

    def network(self, context: ImportContext) -> InputFile | None:
        networks = self.holding(NETWORK)
        best = min((found.format for found in networks), key=list(FORMATS).index, default=None)
        rivals = [found for found in networks if found.format == best]
        # Each day's folder may hold its own copy of the network.
        if not all(are_copies(rivals[0], other, context) for other in rivals[1:]):
            names = [found.source.name for found in rivals]
            if len(set(names)) < len(names):
                names = [f"{found.source.path.parent.name}/{found.source.name}" for found in rivals]
            raise NeedsChoice(
                f"There are several networks: {name_some(names)}. "
                f"Keep one, and mark the others as '{IGNORE}'.",
                "formats",
            )
        return rivals[0] if rivals else None


def are_copies(first: InputFile, second: InputFile, context: ImportContext) -> bool:
    """Files that differ count too if they are in different folders and have the same links."""
    paths = first.source.path, second.source.path
    if first.source.name == second.source.name and filecmp.cmp(*paths, shallow=False):
        return True
    if paths[0].parent == paths[1].parent:
        return False
    try:
        one, other = (f.read(context.scratch()) for f in (first, second))
    except InputError:
        return False
    if set(one.link_ids) != set(other.link_ids):
        return False
    name = f"{paths[1].parent.name}/{second.source.name}"
    context.leave_out(name, f"another version of {paths[0].parent.name}/{first.source.name}")
    return True


def in_folder(error: InputError, folder: Path | None) -> InputError:
    """Every day's folder has a flow.csv, so a message has to say which is meant."""
    if folder is None:
        return error
    if isinstance(error, NeedsChoice):
        return NeedsChoice(f"In '{folder.name}': {error.problem}", error.key)
    return type(error)(f"In '{folder.name}': {error}")
