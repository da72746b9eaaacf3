"""Where both executables of the bundle start."""

import multiprocessing
import os
import sys
from pathlib import Path

import platformdirs

from nmi_desktop import __version__
from nmi_desktop.cli import main


def provide_streams() -> None:
    """A windowed program on Windows has none, and libraries write to them without asking."""
    for name in ("stdout", "stderr"):
        if getattr(sys, name) is None:
            setattr(sys, name, Path(os.devnull).open("w", encoding="utf-8"))  # noqa: SIM115


def keep_compiled_kernels_outside() -> None:
    """numba would write into the bundle, which may be read-only or signed."""
    home = os.environ.get("NMI_DESKTOP_HOME")
    cache = Path(home) if home else platformdirs.user_cache_path("NMI Desktop", appauthor=False)
    # numba ties a cache to the executable, so the two would keep discarding each other's.
    owner = f"{Path(sys.executable).stem} {__version__}"
    os.environ.setdefault("NUMBA_CACHE_DIR", str(cache / "kernels" / owner))


if __name__ == "__main__":
    provide_streams()
    multiprocessing.freeze_support()
    keep_compiled_kernels_outside()
    sys.exit(main())
