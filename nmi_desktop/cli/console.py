"""Notes and progress, on standard error."""

import os
import sys
import time
from collections.abc import Iterable

from nmi_desktop.runtime.progress import Progress
from nmi_desktop.traffic.display_units import METRIC, Units
from nmi_desktop.traffic.messages import in_units

_PRINT_EVERY_S = 1.0


def print_to_stderr(text: str) -> None:
    """On standard error. The work goes on if its reader, such as `head`, has left."""
    try:
        print(text, file=sys.stderr, flush=True)
    except OSError:  # Windows reports a closed pipe as an invalid argument.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stderr.fileno())


def print_notes(messages: Iterable[str], units: Units = METRIC) -> None:
    for message in messages:
        print_to_stderr(f"Note: {in_units(message, units)}")


def console_progress() -> Progress:
    printed = -_PRINT_EVERY_S

    def on_step(stage: str, done: int, total: int) -> None:
        nonlocal printed
        if time.monotonic() - printed >= _PRINT_EVERY_S:
            printed = time.monotonic()
            print_to_stderr(f"{stage}: {done} of {total}" if total else stage)

    return Progress(on_step)
