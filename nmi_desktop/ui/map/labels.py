"""Words on the map: sheet letters, region names, sensor numbers and street names."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QFont, QFontMetricsF, QPainter, QPainterPath

from nmi_desktop.traffic.arrays import Floats
from nmi_desktop.ui.map.camera import Bounds, Camera
from nmi_desktop.ui.map.collisions import CollisionGrid, covering
from nmi_desktop.ui.map.content import NAMES, NUMBERS, MapContent
from nmi_desktop.ui.map.markers import STYLES, marker_spacing, place_markers
from nmi_desktop.ui.painting.drawing import optical_size, pen, text_width

# Pixels between roads, and between sensors, from which there is room to label them.
NAMES_FROM_SPACING = 14
NUMBERS_FROM_SPACING = 64
# A street's name is not repeated within this many pixels.
NAME_APART = 420
NAME_STEP = 24
# Between roads closer than this, a name beside one could be read as its neighbour's.
BESIDE_FROM_SPACING = 60
LONGEST_TEXT = 40
LEADER_LENGTHS = (10, 20, 32, 46, 62)
_AROUND = np.array([(math.cos(turn), math.sin(turn)) for turn in np.arange(16) * math.pi / 8])


@dataclass(frozen=True)
class MapLabel:
    """Centred on (x, y) and turned by `angle` radians. `link` is set for a sensor's number."""

    text: str
    font: QFont
    colour: str
    width: float
    height: float
    x: float = 0.0
    y: float = 0.0
    angle: float = 0.0
    link: int | None = None
    leader: QLineF | None = None


class Labeller:
    """Places labels in order of importance. `margin` is how far the camera reaches beyond the
    view, and `covered` are the parts under the legend and the like."""

    def __init__(
        self, camera: Camera, content: MapContent, margin: int = 0, covered: Sequence[QRectF] = ()
    ) -> None:
        self._camera, self._content, self._covered = camera, content, covered
        self._whole = QRectF(0, 0, camera.width, camera.height)
        self._view = self._whole.adjusted(margin, margin, -margin, -margin)
        # A leader may cross a marker but no words; words may cover neither, nor a leader.
        self._obstacles, self._words = (
            CollisionGrid(camera.width, camera.height) for _ in range(2)
        )
        for grid in (self._obstacles, self._words):
            grid.take((r.left(), r.top(), r.right(), r.bottom()) for r in covered)
        self._sensors: dict[int, tuple[str, Floats, float]] = {}

    def place(self) -> Iterator[MapLabel | None]:
        """Gives None wherever it can be paused."""
        yield from self._avoid_markers()
        yield from self._sheet_letters()
        yield from self._region_names()
        yield from self._numbers()
        yield from self._street_names()

    def _avoid_markers(self) -> Iterator[None]:
        for group in self._content.groups:
            links, centres, sizes = place_markers(group, self._camera, self._content)
            sizes = optical_size(STYLES[group.style].symbol, 1) * sizes + 2
            inside = self._camera.sees(centres)
            for row in np.flatnonzero(self._camera.sees(centres, beyond=20)).tolist():
                x, y = centres[row].tolist()
                self._obstacles.take(covering(x, y, float(sizes[row]), float(sizes[row])))
                if group.numbers is not None and group.numbers[row] and inside[row]:
                    self._sensors[int(links[row])] = (group.numbers[row], centres[row], sizes[row])
                yield

    def _sheet_letters(self) -> Iterator[MapLabel | None]:
        for letter, bounds in self._content.sheets:
            label = self._label(letter, 16, self._content.theme.text, bold=True)
            across, down = label.width / 2 + 3, label.height / 2 + 3
            box = pixel_rect(bounds, self._camera).intersected(self._whole)
            places = [
                corner.toTuple()
                for rect in (box.adjusted(across, s * down, -across, -s * down) for s in (1, -1))
                for corner in (rect.topLeft(), rect.topRight(), rect.bottomLeft())
            ]
            yield None if box.isEmpty() else self._heading(label, np.array(places))

    def _region_names(self) -> Iterator[MapLabel | None]:
        content, regions = self._content, self._content.regions
        if regions is None:
            return
        nearby = np.concatenate([[(0, 0)], *(_AROUND[::2] * reach for reach in (10, 20, 34))])
        for number, name in enumerate(regions.names):
            middles = content.shapes.middles[regions.of_link == number]
            if len(middles):
                # On one of its own links, since the centre of a ring is in another region.
                centre = middles[np.hypot(*(middles - middles.mean(axis=0)).T).argmin()]
                is_emphasised = regions.emphasised in (None, number)
                colour = content.theme.text if is_emphasised else content.theme.muted
                label = self._label(name, 15, colour, bold=is_emphasised)
                yield self._heading(label, self._camera.to_pixels(centre) + nearby)

    def _heading(self, label: MapLabel, places: Floats) -> MapLabel | None:
        """Clear of markers if it can be; a heading matters more than the marker it would hide."""
        tries = (
            self._claim(replace(label, x=x, y=y), grid, self._whole)
            for grid in (self._obstacles, self._words)
            for x, y in places.tolist()
        )
        return next(filter(None, tries), None)

    def _numbers(self) -> Iterator[MapLabel | None]:
        content = self._content
        unnumbered = list(self._sensors)
        roomy = marker_spacing(self._camera, content) >= NUMBERS_FROM_SPACING * content.type_scale
        if NUMBERS in content.hidden or not (roomy or content.number_all):
            return
        for leaders in ((0,), LEADER_LENGTHS if content.number_all else LEADER_LENGTHS[:1]):
            waiting, unnumbered = unnumbered, []
            for link in waiting:
                for length in leaders:
                    yield (label := self._number(link, length))
                    if label is not None:
                        break
                else:
                    unnumbered.append(link)

    def _number(self, link: int, leader_length: float) -> MapLabel | None:
        text, centre, size = self._sensors[link]
        if any(rect.contains(QPointF(*centre)) for rect in self._covered):
            return None
        label = self._label(text, 12, self._content.theme.text, bold=True)
        half = np.array([label.width, label.height]) / 2
        # The link's own side of the street first, which tells the two directions apart.
        ways = _AROUND[np.argsort(-_AROUND @ self._content.shapes.right_at_middle[link])]
        to_edge = (half / np.maximum(np.abs(ways), 1e-9)).min(axis=1)
        clear = ((half + size / 2 + 2) / np.maximum(np.abs(ways), 1e-9)).min(axis=1)
        for way, edge, reach in zip(ways, to_edge, clear + leader_length, strict=True):
            x, y = (centre + way * reach).tolist()
            if not self._obstacles.is_free(covering(x, y, label.width, label.height)):
                continue
            leader, trail = None, []
            if leader_length:
                leader = QLineF(*(centre + way * size * 0.3), *(centre + way * (reach - edge)))
                middle = leader.center()
                trail = covering(middle.x(), middle.y(), leader.length(), 1, math.atan2(*way[::-1]))
            moved = replace(label, x=x, y=y, link=link, leader=leader)
            if self._words.is_free(trail) and self._claim(moved, self._obstacles, self._whole):
                self._obstacles.take(trail)
                return moved
        return None

    def _street_names(self) -> Iterator[MapLabel | None]:
        content, camera, shapes = self._content, self._camera, self._content.shapes
        if NAMES in content.hidden or shapes.spacing * camera.scale < NAMES_FROM_SPACING:
            return
        runs, widths = shapes.streets.straight_runs(camera.scale), shapes.lane_widths(camera.scale)
        ends = camera.to_pixels(runs.ends)
        seen = (ends.max(axis=1) > 0) & (ends.min(axis=1) < (camera.width, camera.height))
        long_enough = np.hypot(*(ends[:, 1] - ends[:, 0]).T) > 2 * NAME_STEP
        done: set[int] = set()
        written: dict[str, list[tuple[float, float]]] = defaultdict(list)
        for run in np.flatnonzero(seen.all(axis=1) & long_enough).tolist():
            stretch = int(runs.stretch[run])
            if stretch in done:
                continue
            name, beside = shapes.streets.names[stretch], widths[shapes.streets.lanes[stretch]] + 1
            for label in self._along(self._label(name, 11, content.theme.muted), ends[run], beside):
                apart = all(math.dist(at, (label.x, label.y)) > NAME_APART for at in written[name])
                placed = self._claim(label, self._obstacles, self._view) if apart else None
                yield placed
                if placed is not None:
                    done.add(stretch)
                    written[name].append((label.x, label.y))
                    break
            yield None

    def _along(self, label: MapLabel, ends: Floats, beside: float) -> Iterator[MapLabel]:
        """Places along a run. They are fixed to the ground, so a name stays put in a drag."""
        along, view = ends[1] - ends[0], self._view
        length = float(np.hypot(*along))
        most = math.floor((length - label.width) / 2 / NAME_STEP)
        steps = np.arange(-most, most + 1)
        points = ends.mean(axis=0) + np.outer(steps * NAME_STEP, along / length)
        inside = (points > view.topLeft().toTuple()) & (points < view.bottomRight().toTuple())
        steps, points = steps[inside.all(axis=1)], points[inside.all(axis=1)]
        # The middle first, then multiples of ever smaller powers of two.
        priority = np.where(steps == 0, np.inf, steps & -steps)
        # Upright, and read from below where a street runs north and south.
        angle = (math.atan2(along[1], along[0]) + 1.66) % math.pi - 1.66
        shift = (beside + label.height / 2) * np.array([math.sin(angle), -math.cos(angle)])
        roomy = self._content.shapes.spacing * self._camera.scale >= BESIDE_FROM_SPACING
        for point in points[np.argsort(-priority, kind="stable")[:12]]:
            for x, y in (point + np.outer((1, -1) if roomy else (0,), shift)).tolist():
                yield replace(label, x=x, y=y, angle=angle)

    def _label(self, text: str, pixels: int, colour: str, bold: bool = False) -> MapLabel:
        font = QFont(self._content.font)
        font.setPixelSize(round(pixels * self._content.type_scale))
        font.setBold(bold)
        font.setHintingPreference(QFont.HintingPreference.PreferNoHinting)  # To match its halo.
        text = " ".join(text.split())
        text = text if len(text) <= LONGEST_TEXT else text[: LONGEST_TEXT - 1] + "…"
        return MapLabel(text, font, colour, text_width(text, font) + 3, font.pixelSize() + 1)

    def _claim(self, label: MapLabel, grid: CollisionGrid, within: QRectF) -> MapLabel | None:
        boxes = covering(label.x, label.y, label.width, label.height, label.angle)
        corners = (QPointF(*c) for box in (boxes[0], boxes[-1]) for c in (box[:2], box[2:]))
        if not (grid.is_free(boxes) and all(map(within.contains, corners))):
            return None
        self._obstacles.take(boxes)
        self._words.take(boxes)
        return label


def pixel_rect(bounds: Bounds, camera: Camera) -> QRectF:
    west, south, east, north = bounds
    corners = camera.to_pixels([(west, north), (east, south)])
    return QRectF(QPointF(*corners[0]), QPointF(*corners[1]))


def draw_labels(
    painter: QPainter, camera: Camera, content: MapContent, margin: int, covered: Sequence[QRectF]
) -> Iterator[None]:
    theme = content.theme
    painter.setBrush(Qt.BrushStyle.NoBrush)
    for _, bounds in content.sheets:
        for stroke in (pen(theme.land, 3.5), pen(theme.text, 1.4)):
            painter.setPen(stroke)
            painter.drawRect(pixel_rect(bounds, camera))
    for label in Labeller(camera, content, margin, covered).place():
        if label is not None:
            _draw_label(painter, label, theme.land)
        yield


def _draw_label(painter: QPainter, label: MapLabel, halo: str) -> None:
    painter.save()
    painter.setPen(pen(label.colour, 0.9))
    if label.leader is not None:
        painter.drawLine(label.leader)
    painter.translate(label.x, label.y)
    painter.rotate(math.degrees(label.angle))
    start = QPointF(1.5 - label.width / 2, QFontMetricsF(label.font).capHeight() / 2)
    outline = QPainterPath()
    outline.addText(start, label.font, label.text)
    painter.strokePath(outline, pen(halo, 0.3 * label.font.pixelSize()))
    painter.setFont(label.font)
    painter.drawText(start, label.text)
    painter.restore()
