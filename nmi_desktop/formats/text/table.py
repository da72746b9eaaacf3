"""A table from any kind of file, which knows where each of its cells came from."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa

from nmi_desktop.formats.choices import NeedsChoice
from nmi_desktop.formats.context import ImportContext
from nmi_desktop.formats.spreadsheet_text import unguard_text
from nmi_desktop.formats.text import cells as arrow
from nmi_desktop.formats.text.headers import ROLES, find_roles
from nmi_desktop.formats.text.ids import without_decimals
from nmi_desktop.formats.text.numbers import NotANumber, marks_shown, parse_numbers
from nmi_desktop.formats.text.vocabulary import normalised_name
from nmi_desktop.traffic.arrays import Bools, Floats, Ints
from nmi_desktop.traffic.errors import InputError, name_some

_CELLS_AT_ONCE = 1_000_000


@dataclass(frozen=True, eq=False)
class InputTable:
    name: str
    header: tuple[str, ...]
    # An Arrow table, with its columns in the order of the header.
    cells: Any
    # Each row's number in the file, as an editor shows it.
    rows: Ints
    # Whatever stands above the header.
    title: str = ""
    # Empty where the file is not delimited text.
    delimiter: str = ""
    # The coordinate system of its shapes, where the file states one.
    crs: str | None = None
    # Rows with fewer cells than the header, by their number in the file.
    short_rows: tuple[int, ...] = ()

    @classmethod
    def of(
        cls, name: str, columns: Mapping[str, Sequence[str]], crs: str | None = None
    ) -> "InputTable":
        cells = arrow_table([arrow.from_texts(column) for column in columns.values()])
        return cls(name, tuple(columns), cells, np.arange(1, len(cells) + 1), crs=crs)

    def __len__(self) -> int:
        return len(self.rows)

    def take(self, rows: Ints) -> "InputTable":
        return replace(self, cells=arrow.take(self.cells, rows), rows=self.rows[rows])

    def where(self, wanted: Bools) -> "InputTable":
        return self.take(np.flatnonzero(wanted))

    def select(self, columns: Sequence[int]) -> "InputTable":
        cells = arrow_table([self.cells.column(column) for column in columns])
        return replace(self, header=tuple(self.header[at] for at in columns), cells=cells)

    def with_column(
        self, heading: str, texts: Sequence[str], codes: Ints | None = None
    ) -> "InputTable":
        """One more column, at the end. `codes` picks each row's text."""
        return self.with_cells(heading, arrow.from_texts(texts, codes))

    def with_cells(self, heading: str, cells: arrow.Cells) -> "InputTable":
        added = self.cells.append_column(str(len(self.header)), cells)
        return replace(self, header=(*self.header, heading), cells=added)

    def replacing_cells(self, column: int, cells: arrow.Cells) -> "InputTable":
        return replace(self, cells=self.cells.set_column(column, str(column), cells))

    def has_any(self, *names: str) -> bool:
        return self.find(*names) is not None

    def other_columns(self, roles: Mapping[str, int]) -> list[int]:
        return [at for at in range(len(self.header)) if at not in roles.values()]

    def find(self, *names: str) -> int | None:
        """By the first name that fits: in any spelling, or cut to a shapefile's ten letters."""
        plain = [normalised_name(heading) for heading in self.header]
        wanted = (normalised_name(form) for name in names for form in (name, name[:10]))
        return next((plain.index(name) for name in wanted if name in plain), None)

    def roles(self, key: str, context: ImportContext) -> dict[str, int]:
        """Role to column, under the choice `key`: 'columns' or 'network_columns'."""
        chosen = context.chosen(key)
        if unknown := [role for role in chosen if role not in ROLES]:
            raise InputError(f'"{key}" has no role {name_some(unknown)}. Use {", ".join(ROLES)}.')
        roles = find_roles(self.header, chosen)
        context.offer(key, [heading for heading in self.header[:200] if heading])
        for role, column in roles.items():
            context.guesses.setdefault(f"{key}.{role}", self.header[column])
        return roles

    def require(self, name: str) -> int:
        if (column := self.find(name)) is None:
            raise self.lacks(name)
        return column

    def lacks(self, name: str) -> InputError:
        return InputError(
            f"{self.name} has no '{name}' column; its columns are {name_some(self.header, 8)}. "
            "Add it, or correct its name."
        )

    def place(self, row: int, column: int) -> str:
        return f"{self.name}, row {self.rows[row]}, column '{self.header[column]}'"

    def cell(self, row: int, column: int) -> str:
        return arrow.to_texts(self.cells.column(column).slice(row, 1))[0]

    def refuse(self, wrong: Bools, column: int, fault: str) -> None:
        """Stop at the first wrong row, if there is one."""
        if wrong.any():
            raise self.bad_cell(int(wrong.argmax()), column, fault)

    def bad_cell(self, row: int, column: int, fault: str) -> InputError:
        text = self.cell(row, column)
        shown = f"'{text[:60]}'" if text else "an empty cell"
        return InputError(f"{self.place(row, column)}: {shown} {fault}")

    def distinct(self, column: int) -> tuple[list[str], Ints]:
        """A column's different texts, trimmed, and each row's place among them."""
        values, codes = arrow.distinct(self.cells.column(column))
        places: dict[str, int] = {}
        merged = [places.setdefault(unguard_text(t), len(places)) for t in arrow.to_texts(values)]
        return list(places), np.array(merged, dtype=np.int64)[codes]

    def texts(self, column: int | None) -> list[str]:
        """Empty texts for a column that the table does not have."""
        if column is None:
            return [""] * len(self)
        values, codes = self.distinct(column)
        return [values[code] for code in codes.tolist()]

    def ids(self, column: int | None) -> list[str]:
        return without_decimals(self.texts(column))

    def rows_with(self, column: int, test: Callable[[str], object]) -> Bools:
        """Whether each row's text passes the test, which sees each different text once."""
        texts, codes = self.distinct(column)
        return np.array([bool(test(text)) for text in texts], dtype=bool)[codes]

    def groups(self, columns: Sequence[int], within: Ints | None = None) -> Ints:
        """Each row's group, numbered from 0: by the columns' texts, `within` earlier groups."""
        codes = np.zeros(len(self), np.int64) if within is None else within
        for column in columns:
            texts, own = self.distinct(column)
            codes = np.unique(codes * len(texts) + own, return_inverse=True)[1]
        return codes

    def group_count(self, columns: Sequence[int], within: Ints | None = None) -> int:
        return int(self.groups(columns, within).max()) + 1

    def numbers(self, column: int | None, context: ImportContext) -> Floats:
        if column is None:
            return np.full(len(self), np.nan)
        return self._parse([column], context)[:, 0]

    def grid(self, columns: Sequence[int], context: ImportContext) -> Floats:
        """Many columns of numbers at once, as rows × columns of float32."""
        grid = np.empty((len(self), len(columns)), np.float32)
        step = max(1, _CELLS_AT_ONCE // max(1, len(self)))
        for start in range(0, len(columns), step):
            context.progress.step(f"Reading {self.name}", start, len(columns))
            grid[:, start : start + step] = self._parse(columns[start : start + step], context)
        return grid

    def _parse(self, columns: Sequence[int], context: ImportContext) -> Floats:
        context.progress.check()
        if not len(self):
            return np.empty((0, len(columns)))
        parts = [self.cells.column(column) for column in columns]
        if len({part.type for part in parts}) > 1:
            return np.hstack([self._parse([column], context) for column in columns])
        joined = pa.concat_arrays([chunk for part in parts for chunk in part.chunks])
        try:
            numbers = parse_numbers(joined, lambda text: self._decimal_mark(text, context))
        except NotANumber as error:
            column, row = divmod(error.position, len(self))
            fault = "is not a number. Correct it, or leave the cell empty if it is missing."
            raise self.bad_cell(row, columns[column], fault) from None
        return numbers.reshape(len(columns), len(self)).T

    def _decimal_mark(self, unclear: str, context: ImportContext) -> str:
        if chosen := context.chosen("decimal"):
            return str(chosen)
        if len(self._marks_shown) == 1:
            return str(context.choose("decimal", *self._marks_shown))
        is_english = self.delimiter == "," or (self.delimiter not in (";", "\t") and "." in unclear)
        if is_english and not self._marks_shown:
            return "."
        raise NeedsChoice(
            f"{self.name}: in '{unclear}', the mark may be a decimal mark or separate thousands.",
            "decimal",
        )

    @cached_property
    def _marks_shown(self) -> set[str]:
        sample = self.cells.slice(0, max(1, _CELLS_AT_ONCE // len(self.header)))
        texts = [part for column in sample.columns for part in column.chunks if arrow.is_text(part)]
        return marks_shown(arrow.distinct(pa.concat_arrays(texts))[0])


def stacked(pieces: Sequence[InputTable]) -> InputTable:
    cells = pa.concat_tables([piece.cells for piece in pieces])
    return replace(pieces[0], cells=cells, rows=np.concatenate([piece.rows for piece in pieces]))


def arrow_table(columns: Sequence[arrow.Cells]) -> Any:
    return pa.Table.from_arrays(list(columns), names=[str(at) for at in range(len(columns))])
