"""What the files come to: the map, the MFD or flow over time, and the list of findings."""

from PySide6.QtCore import QSize, Qt, Signal, Slot
from PySide6.QtGui import QColor, QIcon, QPainter, QPixmap
from PySide6.QtWidgets import QListWidget, QListWidgetItem, QWidget

from nmi_desktop.traffic.dataset import COUNTS_ONLY, Dataset
from nmi_desktop.traffic.network import Network
from nmi_desktop.ui.importing.attempt import Finding, ImportAttempt
from nmi_desktop.ui.map import MapView
from nmi_desktop.ui.plots import MfdPlot, TimePlot, TimeSeries
from nmi_desktop.ui.storage import preferred_units
from nmi_desktop.ui.text import plain_label
from nmi_desktop.ui.theme import current_theme
from nmi_desktop.ui.widgets.layout import column, row

_READABLE = (
    "Networks: OpenStreetMap, GMNS, shapefile, GeoPackage, GeoJSON, SUMO and DYNASMART.",
    "Tables of counts, densities or daily volumes: in CSV, Excel or Parquet.",
    "Output of SUMO, DYNASMART-P, DTALite, Aimsun and Vissim, and PeMS with its station list.",
)
_MAX_FINDINGS = 200


class Preview(QWidget):
    # The user clicked a finding that this choice bears on.
    choice_wanted = Signal(str)

    def __init__(self, network: Network | None) -> None:
        """`network` is the one that is open already, if only traffic is being read."""
        super().__init__()
        self._network = network
        self.map, self.mfd, self.flow_plot = MapView(), MfdPlot(), TimePlot()
        self.map.set_units(preferred_units())
        self.mfd.set_units(preferred_units())
        self.map.set_placeholder("The network will appear here.")
        self.mfd.set_placeholder("The MFD will appear here.")
        self.headline = plain_label(wrap=True)
        self.headline.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        font = self.headline.font()
        font.setBold(True)
        self.headline.setFont(font)
        self.findings = QListWidget()
        self.findings.setAccessibleName("What was found")
        self.findings.setWordWrap(True)
        self.findings.setIconSize(QSize(16, 16))
        self.findings.setSpacing(1)
        self.findings.setResizeMode(QListWidget.ResizeMode.Adjust)
        self.findings.setVerticalScrollMode(QListWidget.ScrollMode.ScrollPerPixel)
        self.findings.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.findings.itemClicked.connect(self._clicked)
        self.findings.itemActivated.connect(self._clicked)
        pictures = row((self.map, 1), (self.mfd, 1), (self.flow_plot, 1))
        self.setLayout(column((pictures, 3), self.headline, (self.findings, 2)))
        self.show_attempt(None)

    def show_attempt(self, attempt: ImportAttempt | None) -> None:
        dataset = attempt.dataset if attempt else None
        network = attempt.context.network if attempt else self._network
        self.map.set_network(network, dataset.has_data if dataset else None)
        self.map.set_credit("" if network is None else network.credit)
        self._show_traffic(dataset)
        self.set_stale(False)
        is_new = self._network is None
        wanted = "a network and its traffic" if is_new else "files of traffic"
        invitation = Finding(f"Drop {wanted} here, or add them on the left.", "heading")
        self.show_headline(attempt.headline if attempt else invitation)
        self.findings.clear()
        readable = _READABLE if is_new else _READABLE[1:]
        findings = attempt.findings if attempt else [Finding(text, "muted") for text in readable]
        for finding in findings[:_MAX_FINDINGS]:
            item = QListWidgetItem(_dot(finding.tone), finding.text, self.findings)
            item.setData(Qt.ItemDataRole.UserRole, finding.key)
            item.setToolTip("Click to correct this" if finding.key else "")

    def _show_traffic(self, dataset: Dataset | None) -> None:
        has_counts_only = dataset is not None and dataset.level == COUNTS_ONLY
        self.mfd.setVisible(not has_counts_only and (dataset is None or dataset.has_traffic))
        self.flow_plot.setVisible(has_counts_only)
        if dataset is None or not dataset.has_density:
            self.mfd.set_data(None)
        else:
            self.mfd.set_data(dataset.mfd, time_labels=dataset.time_labels)
        if dataset is not None and has_counts_only:
            series = [TimeSeries("Counted", None, dataset.mfd.flow)]
            self.flow_plot.set_data(
                dataset.times, dataset.clock_labels, dataset.after_gap, "Flow (veh/h/lane)", series
            )

    def show_headline(self, finding: Finding) -> None:
        self.headline.setText(finding.text)
        self.headline.setProperty("role", finding.tone)
        self.headline.style().polish(self.headline)

    def set_stale(self, stale: bool) -> None:
        self.map.set_stale(stale)
        self.mfd.set_stale(stale)
        self.flow_plot.set_stale(stale)
        self.findings.setEnabled(not stale)

    @Slot(QListWidgetItem)
    def _clicked(self, item: QListWidgetItem) -> None:
        if key := item.data(Qt.ItemDataRole.UserRole):
            self.choice_wanted.emit(key)


def _dot(tone: str) -> QIcon:
    picture = QPixmap(32, 32)
    picture.fill(Qt.GlobalColor.transparent)
    with QPainter(picture) as painter:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(QColor(getattr(current_theme(), tone)))
        painter.drawEllipse(8, 8, 16, 16)
    return QIcon(picture)
