"""Everything that the user can do. Only commands change the session."""

from PySide6.QtWidgets import QWidget

from nmi_desktop.ui.commands.exports import ExportCommands
from nmi_desktop.ui.commands.files import FileCommands
from nmi_desktop.ui.commands.links import LinkCommands
from nmi_desktop.ui.commands.plan import PlanCommands
from nmi_desktop.ui.commands.regions import RegionCommands
from nmi_desktop.ui.commands.running import RunCommands
from nmi_desktop.ui.commands.traffic import TrafficCommands
from nmi_desktop.ui.commands.view import ViewCommands
from nmi_desktop.ui.state.session import Session


class Commands:
    def __init__(self, session: Session, window: QWidget) -> None:
        self.files, self.exports = FileCommands(session, window), ExportCommands(session, window)
        self.traffic = TrafficCommands(session, window, self.files)
        self.plan, self.links = PlanCommands(session, window), LinkCommands(session, window)
        self.regions, self.runs = RegionCommands(session, window), RunCommands(session, window)
        self.view = ViewCommands(session, window)
