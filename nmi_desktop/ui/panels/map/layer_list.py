"""The map's layers: which are shown, and what their symbols mean."""

from PySide6.QtCore import QSignalBlocker, QSize, Qt, Slot
from PySide6.QtWidgets import QAbstractItemView, QTreeWidget, QTreeWidgetItem

from nmi_desktop.ui.map import MapView
from nmi_desktop.ui.map.layer_list import ICON_SIDE
from nmi_desktop.ui.panels.base import Panel, PanelContext
from nmi_desktop.ui.state.scene import Scene
from nmi_desktop.ui.text import plain_tooltip
from nmi_desktop.ui.widgets.controls import button, set_disabled_reason
from nmi_desktop.ui.widgets.layout import column

_KEY = Qt.ItemDataRole.UserRole


class LayerList(Panel):
    """Make it after the map's panel, so that it lists what that has just drawn."""

    def __init__(self, context: PanelContext, view: MapView) -> None:
        super().__init__(context)
        self._view = view
        self.tree = QTreeWidget()
        self.tree.setHeaderHidden(True)
        self.tree.setIndentation(12)
        self.tree.setUniformRowHeights(True)
        self.tree.setStyleSheet("QTreeView::item { height: 1.6em; }")
        self.tree.setIconSize(QSize(ICON_SIDE, ICON_SIDE))
        self.tree.setSelectionMode(QAbstractItemView.SelectionMode.NoSelection)
        self.add_button = button("Add a background layer…", "A GIS file to draw behind the roads")
        self.tree.itemChanged.connect(self._ticked)
        self.add_button.clicked.connect(self.commands.view.add_layer)
        self.setLayout(column(self.tree, self.add_button, margin=5))

    def draw(self, scene: Scene) -> None:
        set_disabled_reason("" if scene.is_open else "Open a network first.", self.add_button)
        layers = self._view.layer_list()
        texts = [(each.key, each.name, [row.label for row in each.rows]) for each in layers]
        with QSignalBlocker(self.tree):
            if self.inputs_changed(texts, scene.preferences, scene.region):
                self.tree.clear()
                for layer in layers:
                    item = QTreeWidgetItem(self.tree, [layer.name])
                    item.setData(0, _KEY, layer.key)
                    item.setToolTip(0, plain_tooltip(layer.name))
                    for row in layer.rows:
                        QTreeWidgetItem(item, [row.label]).setIcon(0, row.icon())
                self.tree.expandAll()
            for at, layer in enumerate(layers):
                is_hidden = layer.key in scene.focus.hidden_layers
                state = Qt.CheckState.Unchecked if is_hidden else Qt.CheckState.Checked
                if (top := self.tree.topLevelItem(at)) is not None:
                    top.setCheckState(0, state)

    @Slot(QTreeWidgetItem)
    def _ticked(self, item: QTreeWidgetItem) -> None:
        self.commands.view.show_layer(
            item.data(0, _KEY), item.checkState(0) == Qt.CheckState.Checked
        )
