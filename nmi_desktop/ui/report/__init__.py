"""The PDF report. It draws what `study.output.reporting` has worked out, with the passive views."""

from nmi_desktop.ui.report.document import report_steps, write_report

__all__ = ["report_steps", "write_report"]
