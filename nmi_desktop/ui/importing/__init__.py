"""The import dialog."""

from nmi_desktop.ui.importing.dialog import ImportDialog
from nmi_desktop.ui.importing.purpose import EitherOr, Purpose

__all__ = ["EitherOr", "ImportDialog", "Purpose"]
