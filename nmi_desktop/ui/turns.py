"""Sharing out the GUI thread: one piece of long work per turn of the event loop."""

from PySide6.QtCore import QTimer

_is_taken, _count = False, 0


def turns_taken() -> int:
    return _count


def take_turn() -> bool:
    """False if other work has had this turn. Ask again from a timer."""
    global _is_taken, _count
    if _is_taken:
        return False
    _is_taken, _count = True, _count + 1
    QTimer.singleShot(0, _release)
    return True


def _release() -> None:
    global _is_taken
    _is_taken = False
