"""The import dialog."""

from nmi_desktop.ui.importing.dialog import ImportDialog
from nmi_desktop.ui.importing.purpose import EitherOr, ImportPurpose

__all__ = ["EitherOr", "ImportDialog", "ImportPurpose"]
