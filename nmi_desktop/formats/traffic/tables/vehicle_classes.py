"""Vehicle classes in a table: all motor vehicles count, and cyclists and pedestrians do not."""

import re
from collections.abc import Mapping
from contextlib import suppress

import numpy as np

from nmi_desktop.formats.context import ImportContext
from nmi_desktop.formats.text.table import InputTable
from nmi_desktop.formats.text.vocabulary import is_motor_class, is_non_motorised, is_total_label
from nmi_desktop.formats.unusable import NothingToRead
from nmi_desktop.traffic.errors import InputError, counted, name_some

_MAX_CLASSES = 12


def with_motorised_total(
    table: InputTable, roles: Mapping[str, int], context: ImportContext
) -> InputTable:
    """Takes cyclists and pedestrians off a total that is the sum of the columns of classes."""
    header = table.header
    free = table.other_columns(roles)
    others = [at for at in free if is_non_motorised(header[at])]
    total = roles.get("flow", next((at for at in free if is_total_label(header[at])), None))
    if total is None or not others:
        return table
    numbers = {}
    for at in {total, *free}:
        with suppress(InputError):
            numbers[at] = table.grid([at], context)[:, 0]
    if not numbers.keys() >= {total, *others}:
        return table
    rest = [at for at in numbers if at != total and at not in others]
    unmotorised = np.nansum([numbers[at] for at in others], axis=0)
    motorised, telling = numbers[total] - unmotorised, unmotorised > 0
    # Columns that are no classes may stand among those that are.
    for classes in (rest, [at for at in rest if is_motor_class(header[at])]):
        adds_up = motorised == np.nansum([numbers[at] for at in classes], axis=0)
        if classes and telling.any() and adds_up[telling].mean() > 0.9:
            context.warn(
                f"{table.name}: the flow is {name_some([header[total]])} without "
                f"{name_some([header[at] for at in others])}."
            )
            # A row of loggers' codes does not add up, and must not cancel to zero.
            values, codes = np.unique(np.where(adds_up, motorised, np.nan), return_inverse=True)
            texts = ["" if np.isnan(value) else f"{value:.12g}" for value in values]
            kept = [at for at in range(len(header)) if at not in (total, *others, *classes)]
            return table.select(kept).with_column(header[total], texts, codes)
    return table


def class_column(table: InputTable, roles: Mapping[str, int]) -> int | None:
    """Kinds of vehicle are known under any heading."""
    sample = table.take(np.arange(0, len(table), (len(table) // 2000) | 1))
    for column in range(len(table.header)):
        if column not in roles.values() or column == roles.get("lane_type"):
            texts = [text for text in sample.distinct(column)[0] if text]
            kinds = [t for t in texts[:_MAX_CLASSES] if is_non_motorised(t) or is_motor_class(t)]
            if 1 < len(texts) <= min(_MAX_CLASSES, 2 * len(kinds)):
                return column
    return None


def motorised_rows(
    table: InputTable, roles: Mapping[str, int], context: ImportContext
) -> InputTable:
    for column in (roles[role] for role in ("vehicle_class", "lane", "lane_type") if role in roles):
        texts, codes = table.distinct(column)
        others = np.array([is_non_motorised(re.sub("(?i)lane", "", text)) for text in texts])
        if others.all():
            raise NothingToRead(f"{table.name} counts only cyclists or pedestrians.")
        if others.any():
            context.warn(
                f"{table.name}: left out {counted(others[codes].sum(), 'row')} of cyclists or "
                f"pedestrians ({name_some(np.array(texts)[others])})."
            )
            # A total would have them in it.
            totals = np.array([is_total_label(text) for text in texts])
            others |= totals & ~(others | totals).all()
            table = table.where(~others[codes])
    return table
