"""Where both executables of the bundle start."""

import multiprocessing
import os
import sys
from pathlib import Path

from nmi_desktop.cli import main


def provide_streams() -> None:
    """A windowed program on Windows has none, and libraries write to them without asking."""
    for name in ("stdout", "stderr"):
        if getattr(sys, name) is None:
            setattr(sys, name, Path(os.devnull).open("w", encoding="utf-8"))  # noqa: SIM115


if __name__ == "__main__":
    provide_streams()
    multiprocessing.freeze_support()
    sys.exit(main())
