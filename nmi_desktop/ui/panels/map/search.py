"""Finding a link by road name or ID."""

from itertools import islice

from PySide6.QtCore import QStringListModel, Signal, Slot
from PySide6.QtWidgets import QCompleter, QLineEdit

from nmi_desktop.ui.panels.base import PanelContext

_MAX_MATCHES = 200


class SearchBox(QLineEdit):
    found = Signal(int)

    def __init__(self, context: PanelContext) -> None:
        super().__init__(placeholderText="Find a road or link", clearButtonEnabled=True)
        self.setToolTip("Enter goes to the next match (Ctrl+F)")
        self._source, self._view = context.source, context.commands.view
        self._matches: list[int] = []
        self._suggestions = QStringListModel(self)
        self._completer = QCompleter(self._suggestions, self)
        self._completer.setCompletionMode(QCompleter.CompletionMode.UnfilteredPopupCompletion)
        self._completer.setWidget(self)
        self._completer.activated.connect(self._picked)
        self.textEdited.connect(self._suggest)
        self.returnPressed.connect(self._next)

    def forget(self) -> None:
        """For another network, whose links are not those suggested."""
        self.clear()
        self._suggest()

    def _search(self) -> list[int]:
        """An exact ID comes first."""
        network, text = self._source.scene.dataset.network, self.text().strip()
        wanted = text.casefold()
        hits = (
            link
            for link, (name, link_id) in enumerate(
                zip(network.names, network.link_ids, strict=True)
            )
            if wanted in name.casefold() or wanted in link_id.casefold()
        )
        exact = [network.position_of[text]] if text in network.position_of else []
        return list(dict.fromkeys([*exact, *islice(hits, _MAX_MATCHES)])) if text else []

    @Slot()
    def _suggest(self) -> None:
        self._matches = self._search()
        network = self._source.scene.dataset.network
        self._suggestions.setStringList([network.label(link) for link in self._matches])
        if self.isVisible():
            self._completer.complete()

    @Slot(str)
    def _picked(self, label: str) -> None:
        self.found.emit(self._matches[self._suggestions.stringList().index(label)])

    @Slot()
    def _next(self) -> None:
        popup = self._completer.popup()
        if popup is not None and popup.isVisible() and self._matches:
            self.found.emit(self._matches[max(popup.currentIndex().row(), 0)])
            popup.hide()
            return
        matches, now = self._search(), self._source.scene.focus.link
        if matches:
            self.found.emit(
                matches[(matches.index(now) + 1) % len(matches) if now in matches else 0]
            )
        elif self.text().strip():
            self._view.notify(f"No road or link matches '{self.text().strip()}'.")
