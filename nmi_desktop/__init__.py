"""NMI Desktop: decide where traffic sensors go.

The names exported here and the command line are the only public interface; docs/api.md describes
them. Everything in the sub-packages may change.
"""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from nmi_desktop.api import Data, InputError, Run, export, load, run, sweep

__version__ = "0.2.0"
__all__ = ["Data", "InputError", "Run", "__version__", "export", "load", "run", "sweep"]


def __getattr__(name: str) -> Any:
    """Load the API on first use, so that `--help` and the window do not wait for it."""
    if name in __all__:
        from nmi_desktop import api

        return getattr(api, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
