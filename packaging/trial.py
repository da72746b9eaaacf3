"""Using a shipped copy of NMI Desktop as a newcomer would. For Linux, with Xvfb."""

import math
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
_PATIENCE_S = 300
_WINDOW_PATIENCE_S = 60
# Long enough for the work that the window starts by itself to fail.
_WATCH_S = 6
# The light theme's land and water, which only the map uses.
_MAP_COLOURS = (bytes.fromhex("f9f8f5"), bytes.fromhex("cfe3f1"))
_MIN_PIXELS = 5000
_SIZE = (1366, 768)


def require(holds: object, claim: str) -> None:
    if not holds:
        sys.exit(f"FAILED: {claim}")
    print(f"ok: {claim}", flush=True)


class Trial:
    """An empty folder, an empty home and nothing on PATH."""

    def __init__(self, program: Path, folder: Path) -> None:
        self.program, self.folder = program, folder
        self.home = folder / "home"
        self.home.mkdir(parents=True)
        home = str(self.home)
        self._variables = {"PATH": home, "HOME": home, "NMI_DESKTOP_HOME": home, "LANG": "C.UTF-8"}

    def command(self, *arguments: str) -> str:
        return subprocess.check_output(
            [self.program, *arguments],
            cwd=self.folder,
            env=self._variables,
            encoding="utf-8",
            timeout=_PATIENCE_S,
        )

    def train(self, epochs: int) -> Path:
        """Returns the folder of results."""
        printed = self.command("run", "demo", "--out", "run", "--max-epochs", str(epochs))
        headline = printed.splitlines()[0]
        error = float(headline.rpartition(" ")[2])
        require("IGNNK" in headline and 0 < error < math.inf, f"trains ({headline})")
        return self.folder / "run"

    def open_window(self, program: Path, screenshot: Path) -> None:
        screenshot.parent.mkdir(parents=True, exist_ok=True)
        with _virtual_screen(self.folder) as display:
            variables = {**self._variables, "DISPLAY": display}
            with _running([program], cwd=self.folder, env=variables) as window:
                deadline = time.monotonic() + _WINDOW_PATIENCE_S
                while window.poll() is None and time.monotonic() < deadline:
                    if _shows_map(_screen(self.folder)):
                        break
                    time.sleep(1)
                time.sleep(_WATCH_S)
                screenshot.write_bytes(picture := _screen(self.folder))
                require(_shows_map(picture), f"the window shows the demo's map ({screenshot})")
        # The window opens its log at once, to be ready for a hard crash.
        errors = (self.home / "log" / "errors.log").read_text(encoding="utf-8")
        require(not errors, f"errors.log is empty {errors}")


@contextmanager
def _running(command: list, **options: object) -> Iterator[subprocess.Popen]:
    with subprocess.Popen(command, **options) as process:
        try:
            yield process
        finally:
            process.terminate()


@contextmanager
def _virtual_screen(folder: Path) -> Iterator[str]:
    # Xvfb picks a free display and prints its number when it is ready.
    screen = ["-screen", "0", "{}x{}x24".format(*_SIZE), "-fbdir", folder]
    command = ["Xvfb", "-displayfd", "1", "-noreset", *screen]
    with _running(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as server:
        yield f":{int(server.stdout.readline())}"


def _screen(folder: Path) -> bytes:
    """As a PPM image. Xvfb's file ends with the pixels, as blue, green, red and a spare byte."""
    count = math.prod(_SIZE)
    pixels, rgb = (folder / "Xvfb_screen0").read_bytes()[-4 * count :], bytearray(3 * count)
    for channel in range(3):
        rgb[channel::3] = pixels[2 - channel :: 4]
    return b"P6 %d %d 255\n" % _SIZE + rgb


def _shows_map(picture: bytes) -> bool:
    return all(picture.count(colour) >= _MIN_PIXELS for colour in _MAP_COLOURS)
