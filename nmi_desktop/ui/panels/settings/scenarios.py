"""The list of scenarios, and the choice of one to compare with."""

from PySide6.QtCore import QModelIndex, QPersistentModelIndex, QSignalBlocker, QSize, Qt, Slot
from PySide6.QtGui import QColor, QFont, QPainter
from PySide6.QtWidgets import (
    QAbstractItemView,
    QListWidget,
    QListWidgetItem,
    QStyle,
    QStyledItemDelegate,
    QStyleOptionViewItem,
    QToolButton,
)

from nmi_desktop.study.projects.contents import NamedScenario, default_name
from nmi_desktop.ui.figures import colour_of
from nmi_desktop.ui.panels.base import Panel, PanelContext
from nmi_desktop.ui.state.scene import Scene
from nmi_desktop.ui.text import plain_tooltip
from nmi_desktop.ui.theme import current_theme
from nmi_desktop.ui.widgets.controls import Dropdown, note, set_disabled_reason
from nmi_desktop.ui.widgets.layout import column, row
from nmi_desktop.ui.words import error_text

_DETAIL, _FIGURE, _COLOUR = (Qt.ItemDataRole.UserRole + offset for offset in range(3))
_MAX_ROWS_SHOWN = 5


class _ScenarioDelegate(QStyledItemDelegate):
    """The name over the method and budget, with the error on the right."""

    def sizeHint(
        self, option: QStyleOptionViewItem, index: QModelIndex | QPersistentModelIndex
    ) -> QSize:
        return QSize(10, 2 * option.fontMetrics.height() + 4)

    def paint(
        self,
        painter: QPainter,
        option: QStyleOptionViewItem,
        index: QModelIndex | QPersistentModelIndex,
    ) -> None:
        theme, metrics, box = current_theme(), option.fontMetrics, option.rect
        painter.save()
        if option.state & QStyle.StateFlag.State_Selected:
            painter.fillRect(box, QColor(theme.accent_soft))
        painter.fillRect(
            box.left() + 3, box.top() + 4, 4, box.height() - 8, QColor(index.data(_COLOUR))
        )
        box = box.adjusted(13, 2, -6, -2)
        figure, top = index.data(_FIGURE), Qt.AlignmentFlag.AlignTop
        room = box.width() - metrics.horizontalAdvance(figure) - 8
        painter.setPen(QColor(theme.text))
        painter.drawText(box, top | Qt.AlignmentFlag.AlignRight, figure)
        painter.drawText(
            box, top, metrics.elidedText(index.data(), Qt.TextElideMode.ElideRight, room)
        )
        small = QFont(option.font)
        small.setPointSizeF(0.9 * small.pointSizeF())
        painter.setFont(small)
        painter.setPen(QColor(theme.muted))
        detail = painter.fontMetrics().elidedText(
            index.data(_DETAIL), Qt.TextElideMode.ElideRight, box.width()
        )
        painter.drawText(box, Qt.AlignmentFlag.AlignBottom, detail)
        painter.restore()


class ScenarioList(Panel):
    def __init__(self, context: PanelContext) -> None:
        super().__init__(context)
        self.list = QListWidget()
        self.list.setItemDelegate(_ScenarioDelegate(self.list))
        self.list.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.list.setEditTriggers(QAbstractItemView.EditTrigger.DoubleClicked)
        self.list.currentRowChanged.connect(self.commands.plan.switch_to)
        self.list.itemChanged.connect(self._renamed)
        self.duplicate_button, self.delete_button = QToolButton(), QToolButton()
        self.compared = Dropdown(
            tip="Show another scenario's sensors and MFD beside this one's"
        ).shrinkable()
        self.compared.activated.connect(self._compare)
        heading = row(note("Scenarios", "heading"), None, self.duplicate_button, self.delete_button)
        compare = row(note("Compare with", wrap=False), (self.compared, 1))
        self.setLayout(column(heading, self.list, compare))

    @Slot()
    def rename(self) -> None:
        self.list.editItem(self.list.currentItem())

    def draw(self, scene: Scene) -> None:
        with QSignalBlocker(self.list):
            while self.list.count() > len(scene.scenarios):
                self.list.takeItem(self.list.count() - 1)
            for index, named in enumerate(scene.scenarios):
                if index == self.list.count():
                    item = QListWidgetItem(self.list)
                    item.setFlags(item.flags() | Qt.ItemFlag.ItemIsEditable)
                # Touching the item under an open editor would wipe what the user is typing.
                if not self.list.isPersistentEditorOpen(self.list.item(index)):
                    self._describe(self.list.item(index), named, scene)
            self.list.setCurrentRow(scene.current)
        shown = min(max(self.list.count(), 2), _MAX_ROWS_SHOWN)
        self.list.setFixedHeight(shown * self.list.sizeHintForRow(0) + 3)
        others = {str(i): n.name for i, n in enumerate(scene.scenarios) if i != scene.current}
        self.compared.set_options({"none": "Nothing", **others}, str(scene.focus.compared))
        set_disabled_reason(
            "" if others else "Duplicate the scenario to have another to compare with.",
            self.compared,
        )

    def _describe(self, item: QListWidgetItem, named: NamedScenario, scene: Scene) -> None:
        scenario, focus = named.scenario, scene.focus
        result, figure = scene.result_of(scenario), "not run"
        if scene.running.training == scenario.canonical:
            figure = "training"
        elif result is not None:
            figure = error_text(
                result.error(focus.measure, focus.subset), focus.measure, scene.units
            )
        sensors = scene.results_for(scenario)
        details = [] if named.name == default_name(scenario) else [default_name(scenario)]
        details += [f"{len(sensors[0].selection.links):,} sensors"] if sensors else []
        item.setText(named.name)
        item.setToolTip(plain_tooltip(f"{named.name}\nDouble-click to rename."))
        item.setData(_DETAIL, " · ".join(details))
        item.setData(_FIGURE, "" if scene.from_field else figure)
        item.setData(_COLOUR, colour_of(scenario))

    @Slot(QListWidgetItem)
    def _renamed(self, item: QListWidgetItem) -> None:
        self.commands.plan.rename(self.list.row(item), item.text())

    @Slot()
    def _compare(self) -> None:
        self.commands.view.compare_with(
            None if self.compared.key == "none" else int(self.compared.key)
        )
