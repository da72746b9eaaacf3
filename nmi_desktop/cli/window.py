"""The commands that need Qt."""

import gc
import os
import sys
from argparse import Namespace
from importlib import import_module

from nmi_desktop.traffic.display_units import UNITS
from nmi_desktop.traffic.errors import InputError


def open_window(options: Namespace) -> int:
    _load_torch_before_qt()
    displays = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    if sys.platform == "linux" and not any(map(os.environ.get, displays)):
        raise InputError(
            "There is no display to open the window on. Commands such as 'run' and 'inspect' "
            "need none: see nmi-desktop --help."
        )
    # The window does its own collecting, and the imports are quicker without any.
    gc.disable()
    from nmi_desktop.cli.console import print_notes
    from nmi_desktop.cli.unused_flags import unused_flags
    from nmi_desktop.ui.app import run_app
    from nmi_desktop.ui.opening import Opening

    print_notes(unused_flags(options))
    opening = Opening(options.dataset, options.network, tuple(options.traffic), options.choices)
    return run_app(opening, options.scheduler)


def report(options: Namespace) -> None:
    from nmi_desktop.cli.console import console_progress
    from nmi_desktop.cli.inputs import open_on_scenario
    from nmi_desktop.study.output.reporting import completed_for_report

    if options.out.suffix.lower() != ".pdf":
        raise InputError(f"The report is a PDF. End {options.out.name} in .pdf.")
    project = open_on_scenario(options.project, options.scenario)
    content = completed_for_report(project, project.study(), console_progress())
    # Elsewhere the offscreen platform finds no fonts, and the native one needs no display.
    if sys.platform == "linux":
        os.environ["QT_QPA_PLATFORM"] = "offscreen"
    from nmi_desktop.ui.report import write_report

    write_report(content, options.out, UNITS[options.units])
    print(f"Wrote {options.out}")


def _load_torch_before_qt() -> None:
    """On Windows, torch's libraries fail to load once Qt's have. Elsewhere it can wait."""
    if sys.platform == "win32":
        import_module("nmi_desktop.reconstruction.ignnk.training")
