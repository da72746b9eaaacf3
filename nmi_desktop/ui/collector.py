"""Garbage collection on the GUI thread alone: a worker must never free a Qt object."""

import gc
import sys

from PySide6.QtCore import QObject, QTimer, Slot

_EVERY_MS = 500
_FULL_EVERY = 20


class GuiCollector(QObject):
    """Unlike pyqtgraph's, it freezes imported modules, whose scan would stall the window."""

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._modules = self._turn = 0
        gc.disable()
        timer = QTimer(self, interval=_EVERY_MS)
        timer.timeout.connect(self._collect)
        timer.start()

    @Slot()
    def _collect(self) -> None:
        self._turn += 1
        if len(sys.modules) != self._modules:
            # An import leaves cycles that hold the frames of its job, and with them the project.
            if self._modules:
                gc.collect(0)
            self._modules = len(sys.modules)
            gc.freeze()
        else:
            gc.collect(0 if self._turn % _FULL_EVERY else 2)
