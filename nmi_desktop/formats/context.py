"""The context of one import: what the user chose, and what the readers found."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from nmi_desktop.formats.choices import ImportChoices
from nmi_desktop.runtime.progress import Progress
from nmi_desktop.traffic.errors import counted, name_some
from nmi_desktop.traffic.network import Network


@dataclass
class ImportContext:
    """It fills as the import goes, so the dialog can show how far a failed one came."""

    choices: ImportChoices = field(default_factory=ImportChoices)
    progress: Progress = field(default_factory=Progress)
    warnings: list[str] = field(default_factory=list)

    # For the dialog. Keys are those of the choices; a column's is 'columns.<role>'.
    guesses: dict[str, Any] = field(default_factory=dict)
    # The keys of the guesses that the user was told of.
    assumed: set[str] = field(default_factory=set)
    # The keys of the choices that had something to decide, or 'formats.<name>' for one entry.
    consulted: set[str] = field(default_factory=set)
    # The values that the files offer for a choice: column names, replications.
    offers: dict[str, list[str]] = field(default_factory=dict)
    # File name to the format that it was taken for.
    formats: dict[str, str] = field(default_factory=dict)
    # The name of each file or folder that was not used, and why.
    unused: dict[str, str] = field(default_factory=dict)
    # The files that a reader has used, and those that a warning of their own accounts for.
    opened: set[str] = field(default_factory=set)
    explained: set[str] = field(default_factory=set)
    # The formats of wide tables that were recognised, by name and header.
    wide_tables: dict[tuple[str, str], str] = field(default_factory=dict)
    network: Network | None = None
    matched_ids: int = 0
    unmatched_ids: list[str] = field(default_factory=list)
    # Detector ID to link ID, or to '' where it is left out. An earlier import may have filled it.
    links: dict[str, str] = field(default_factory=dict)

    # What the readers of the network and of detector lists know that the traffic's needs.
    name: str = ""
    us_units: bool | None = None
    left_out_ids: set[str] = field(default_factory=set)
    listed_ids: set[str] = field(default_factory=set)
    listed_lanes: dict[str, int] = field(default_factory=dict)
    link_order: list[str] = field(default_factory=list)

    @property
    def known_ids(self) -> list[str]:
        """Of the listed detectors and the network's links."""
        return [*self.listed_ids, *(self.network.link_ids if self.network else ())]

    def warn(self, sentence: str, key: str = "") -> None:
        """`key` is the choice that would change what the sentence reports."""
        if key:
            sentence += f' (Import choice "{key}".)'
        if sentence not in self.warnings:
            self.warnings.append(sentence)

    def chosen(self, key: str) -> Any:
        """The user's choice or None, for a reader that is about to act on it."""
        self.consulted.add(key)
        return getattr(self.choices, key)

    def choose(self, key: str, guess: Any) -> Any:
        """The user's choice if there is one, else the guess, which is noted."""
        if (chosen := self.chosen(key)) is not None:
            return chosen
        self.guesses[key] = guess
        return guess

    def assume(self, key: str, guess: Any, sentence: str) -> Any:
        """Like `choose`, for a guess that the user has to hear about."""
        if getattr(self.choices, key) is None:
            self.assumed.add(key)
            self.warn(sentence, key)
        return self.choose(key, guess)

    def offer(self, key: str, values: list[str]) -> None:
        self.offers[key] = list(dict.fromkeys([*self.offers.get(key, []), *values]))

    def leave_out(self, name: str, reason: str) -> None:
        self.unused.setdefault(name, reason)

    def leave_out_ids(self, name: str, ids: Sequence[str], noun: str, reason: str) -> None:
        """Links whose traffic is then no mistake."""
        if ids:
            self.left_out_ids.update(ids)
            self.warn(f"{name}: left out {counted(len(ids), noun)} {reason} ({name_some(ids)}).")

    def merge(self, other: "ImportContext") -> None:
        """Take over the findings of a fork."""
        for sentence in other.warnings:
            self.warn(sentence)
        self.guesses.update(other.guesses)

    def with_choices(self, **choices: Any) -> "ImportContext":
        """The same findings, shared, under further choices."""
        return replace(self, choices=replace(self.choices, **choices))

    def scratch(self) -> "ImportContext":
        """For a reading whose findings the user is not to hear."""
        return ImportContext(self.choices, self.progress)

    def start_over(self, choices: ImportChoices) -> None:
        vars(self).update(vars(ImportContext(choices, self.progress)))

    def fork(self) -> "ImportContext":
        """For one file of many: it knows the same network, and keeps its findings to itself."""
        return replace(
            self, warnings=[], guesses=dict(self.guesses), offers={}, formats={}, unused={}
        )
