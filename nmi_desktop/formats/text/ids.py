"""IDs that have been through a spreadsheet."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Sequence
from decimal import Decimal
from functools import cached_property

from nmi_desktop.formats.context import ImportContext
from nmi_desktop.traffic.errors import InputError, counted, name_some

_WHOLE = re.compile(r"(-?\d+)(?:[.,]0+)?")
_EXPONENT = re.compile(r"-?\d(?:[.,]\d+)?e\+\d\d?")


class IdIndex:
    """Finds an ID as it is written; failing that, despite 12.0, lost zeros, case and spaces."""

    def __init__(self, ids: Iterable[str]) -> None:
        self._ids = set(ids)

    @cached_property
    def _by_loose_form(self) -> dict[str, list[str]]:
        found = defaultdict(list)
        for known in sorted(self._ids):
            found[_loose(known)].append(known)
        return dict(found)

    def _candidates(self, text: str) -> list[str]:
        if text in self._ids:
            return [text]
        whole = _WHOLE.fullmatch(text)
        if whole and whole[1] in self._ids:
            return [whole[1]]
        return self._by_loose_form.get(_loose(text), [])

    def count(self, texts: Iterable[str]) -> int:
        return sum(1 for text in texts if self._candidates(text))

    def find(self, text: str, source: str) -> str | None:
        candidates = self._candidates(text)
        if len(candidates) > 1:
            raise InputError(
                f"{source}: the ID '{text}' could be any of {name_some(candidates)}. "
                "Write it in full, and store the column as text."
            )
        return candidates[0] if candidates else None

    def repair(self, texts: Sequence[str], source: str, context: ImportContext) -> list[str]:
        """Each ID in its known spelling, with a warning; unknown ones stay as they are."""
        if self._ids.issuperset(texts):
            return list(texts)
        repaired = [self.find(text, source) or text for text in texts]
        if changed := {old: new for old, new in zip(texts, repaired, strict=True) if old != new}:
            old, new = next(iter(changed.items()))
            context.warn(
                f"{source}: matched {counted(len(changed), 'ID')} despite another spelling, "
                f"such as '{old}' for '{new}'."
            )
        return repaired


def without_decimals(ids: list[str]) -> list[str]:
    """Turn a column of whole numbers that was stored as 12.0 back into 12."""
    joined = "".join(ids)
    if not ("." in joined or "," in joined) or not all(map(_WHOLE.fullmatch, filter(None, ids))):
        return ids
    plain = [re.split("[.,]", text)[0] for text in ids]
    return plain if len(set(plain)) == len(set(ids)) else ids


def _loose(text: str) -> str:
    text = " ".join(unicodedata.normalize("NFKC", text).casefold().split())
    text = re.sub(r'^="(.*)"$|^\'(.*)$|^=(-.*)$', r"\1\2\3", text)
    if _EXPONENT.fullmatch(text):
        text = format(Decimal(text.replace(",", ".")), "f")
    whole = _WHOLE.fullmatch(text)
    return re.sub(r"^(-?)0+(?=\d)", r"\1", whole[1]) if whole else text
