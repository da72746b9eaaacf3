"""Wide tables that name their quantities: in each link's heading, or in a column."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from nmi_desktop.formats.context import ImportContext
from nmi_desktop.formats.text.headers import QUANTITIES, quantity_of
from nmi_desktop.formats.text.layout import TableHead
from nmi_desktop.formats.text.paired_headings import PairedHeading, split_heading, split_headings
from nmi_desktop.formats.text.table import InputTable
from nmi_desktop.formats.text.vocabulary import is_motor_class, is_non_motorised, words
from nmi_desktop.formats.traffic.recording import Measure, map_values
from nmi_desktop.formats.traffic.tables.quality_flags import without_error_codes
from nmi_desktop.formats.traffic.tables.subtotals import sum_parts
from nmi_desktop.formats.units import stated_unit
from nmi_desktop.traffic.arrays import Floats
from nmi_desktop.traffic.errors import InputError, name_some

_LANE = re.compile(r"(.+?)[ _.-]+(?:lane|ln|spur)[ _]?\d\d?", re.IGNORECASE)
_LAST_WORD = re.compile(r"(.+?)[ _.-]+([a-z]+)", re.IGNORECASE)


@dataclass
class QuantityColumns:
    held: list[str]
    is_transposed: bool
    # Those that name a link and a quantity.
    headings: Sequence[str] = ()
    # The columns that hold neither times nor values, and among them one that names the quantity.
    other_columns: Sequence[int] = ()
    label_column: int | None = None
    _labels: list[str] = field(default_factory=list)

    def values_only(
        self, pieces: Iterator[InputTable], context: ImportContext
    ) -> Iterator[InputTable]:
        for piece in pieces:
            if self.label_column is not None:
                self._labels += piece.texts(self.label_column)
            else:
                _report_left_out(
                    piece.name, [piece.header[at] for at in self.other_columns], context
                )
            yield piece.select(sorted({*range(len(piece.header))} - {*self.other_columns}))

    def separate(
        self, name: str, ids: list[str], values: Floats, context: ImportContext
    ) -> tuple[list[str], dict[str, Measure]]:
        """`ids` and `values` are the table's, read as if it held one quantity."""
        if self.label_column is None:
            pairs = [split_heading(heading) for heading in ids]
        else:
            labels = self._labels
            if not self.is_transposed:
                kinds = list(dict.fromkeys(labels))
                rows = np.array(labels)[:, None]
                values = np.hstack([np.where(rows == kind, values, np.nan) for kind in kinds])
                ids, labels = ids * len(kinds), [kind for kind in kinds for _ in ids]
            pairs = [
                PairedHeading(key, quantity, label) if (quantity := quantity_of(label)) else None
                for key, label in zip(ids, labels, strict=True)
            ]
            ids = labels
        _report_left_out(name, [ids[at] for at, pair in enumerate(pairs) if not pair], context)
        keys = list(dict.fromkeys(pair.key for pair in pairs if pair))
        place = {key: at for at, key in enumerate(keys)}
        measures = {}
        for quantity in QUANTITIES:
            own = {at: pair for at, pair in enumerate(pairs) if pair and pair.quantity == quantity}
            if not own:
                continue
            names = dict.fromkeys(pair.label for pair in own.values())
            units = {stated_unit(quantity, words(label)) for label in names}
            if len(units) > 1 or len({pair.key for pair in own.values()}) < len(own):
                raise InputError(
                    f"{name} has {quantity} in several units, or twice for one link "
                    f"({name_some(names)}). Keep one for each link, under one name."
                )
            grid = np.full((len(values), len(keys)), np.nan, np.float32)
            grid[:, [place[pair.key] for pair in own.values()]] = values[:, list(own)]
            measures[quantity] = Measure(without_error_codes(grid, name, context), units.pop())
        return _with_parts_added(name, keys, measures, context)


def _with_parts_added(
    name: str, keys: list[str], measures: dict[str, Measure], context: ImportContext
) -> tuple[list[str], dict[str, Measure]]:
    """'12_lane1' and '12_lane2', or '12_cars' and '12_trucks'."""
    if context.network and keys[0] in context.network.position_of:
        return keys, measures
    lanes = [_LANE.fullmatch(key) for key in keys]
    classes = [_LAST_WORD.fullmatch(key) for key in keys]
    if not (all(lanes) or all(found and is_motor_class(found[2]) for found in classes)):
        return keys, measures
    ids, whole = np.unique(
        [f[1] for f in (lanes if all(lanes) else classes) if f], return_inverse=True
    )
    order = np.argsort(whole, kind="stable")
    parts = "lanes" if all(lanes) else "vehicle classes"
    context.warn(f"{name}: the columns of {parts} were added up, where all reported.")
    measures = map_values(measures, lambda values: values[:, order])
    return ids.tolist(), sum_parts(measures, whole[order], all(lanes))


def _report_left_out(name: str, labels: Sequence[str], context: ImportContext) -> None:
    if others := dict.fromkeys(filter(None, labels)):
        context.warn(f"{name}: left out {name_some(others)}, which name no quantity that is read.")


def find_quantities(
    head: TableHead, is_transposed: bool, time_columns: Sequence[int]
) -> QuantityColumns | None:
    for at in range(min(4, len(head.header) - 1)):
        labels = [row[at].strip() for row in head.rows if at < len(row)]
        held = [quantity for quantity in map(quantity_of, labels) if quantity]
        # Links may be called 'q' and 'k'.
        if len(set(held)) > 1 and (at or not is_transposed):
            return QuantityColumns(held, is_transposed, other_columns=[at], label_column=at)
    headings = [row[0].strip() for row in head.rows] if is_transposed else head.header
    pairs = split_headings(headings)
    if not pairs or any(is_motor_class(p.key) or is_non_motorised(p.key) for p in pairs.values()):
        return None
    others = [] if is_transposed else sorted({*range(len(headings))} - {*pairs, *time_columns})
    held = [pair.quantity for pair in pairs.values()]
    return QuantityColumns(held, is_transposed, [headings[at] for at in pairs], others)
