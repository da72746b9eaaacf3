"""The command line. Only the window and `report` load Qt."""

import errno
import os
import sys
from collections.abc import Sequence
from contextlib import redirect_stdout
from io import StringIO


def main(arguments: Sequence[str] | None = None) -> int:
    """Exit 0 on success, 2 on a user's mistake, 130 on Ctrl+C."""
    # Before numpy loads. Its threads wait by spinning, which makes kriging's many small products
    # fifty times slower while anything else, such as training or a video call, has the cores.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    from nmi_desktop.cli.arguments import parse
    from nmi_desktop.traffic.display_units import UNITS
    from nmi_desktop.traffic.errors import InputError
    from nmi_desktop.traffic.messages import in_units

    for stream in (sys.stdout, sys.stderr):
        # A Windows console or pipe may lack γ, or a street's letters.
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")
    options = parse(sys.argv[1:] if arguments is None else list(arguments))
    try:
        if options.command == "window":
            from nmi_desktop.cli.window import open_window

            return open_window(options)
        from nmi_desktop.cli.commands import COMMANDS

        # Printed afterwards, so that a closed or full output is told from other OSErrors.
        with redirect_stdout(StringIO()) as output:
            COMMANDS[options.command](options)
    except InputError as error:
        print(f"nmi-desktop: {in_units(str(error), UNITS[options.units])}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("nmi-desktop: stopped", file=sys.stderr)
        return 130
    return _print(output.getvalue())


def _print(text: str) -> int:
    try:
        print(text, end="", flush=True)
    except OSError as error:
        # Python flushes once more on leaving.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        # A reader such as `head` may have seen enough. To Windows that is an invalid argument.
        if error.errno not in (errno.EPIPE, errno.EINVAL):
            print(f"nmi-desktop: Cannot write the output: {error.strerror}.", file=sys.stderr)
            return 2
    return 0
