"""Set up NMI Desktop in this checkout's .venv on first use, then run it.

    python packaging/launch.py [arguments of nmi-desktop]
    python packaging/launch.py test [arguments of pytest]

Standard library only, and in syntax that Python 3.6 parses, so that it can ask for a newer one.
"""

import sys

if sys.version_info < (3, 11):  # noqa: UP036
    sys.exit(
        "NMI Desktop needs Python 3.11 or later, and this is Python "
        + sys.version.split()[0]
        + ". Install a newer Python and start this file with it."
    )

import json
import os
import signal
import time
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
WINDOWS = sys.platform == "win32"
# Where every pin has a wheel. torch sets most of these bounds, and Qt those on glibc.
NEWEST_PYTHON = (3, 14)
OLDEST_MACOS = 14
OLDEST_GLIBC = {"x86_64": (2, 34), "aarch64": (2, 39)}
WITHOUT_QT = {"run", "inspect", "sweep", "sensitivity", "stress", "estimate"}

# What Qt's wheel expects of Linux, by platform plugin: library -> (apt package, pacman package).
# dnf and zypper take the library's own name.
QT_LIBRARIES = {
    "offscreen": {
        "libEGL.so.1": ("libegl1", "libglvnd"),
        "libGL.so.1": ("libgl1", "libglvnd"),
        "libX11.so.6": ("libx11-6", "libx11"),
        "libbrotlidec.so.1": ("libbrotli1", "brotli"),
        "libdbus-1.so.3": ("libdbus-1-3", "dbus"),
        "libfontconfig.so.1": ("libfontconfig1", "fontconfig"),
        "libfreetype.so.6": ("libfreetype6", "freetype2"),
        "libglib-2.0.so.0": ("libglib2.0-0", "glib2"),
        "libgssapi_krb5.so.2": ("libgssapi-krb5-2", "krb5"),
        "libgthread-2.0.so.0": ("libglib2.0-0", "glib2"),
        "libxkbcommon.so.0": ("libxkbcommon0", "libxkbcommon"),
        "libzstd.so.1": ("libzstd1", "zstd"),
    },
    "xcb": {
        "libX11-xcb.so.1": ("libx11-xcb1", "libx11"),
        "libxcb-cursor.so.0": ("libxcb-cursor0", "xcb-util-cursor"),
        "libxcb-icccm.so.4": ("libxcb-icccm4", "xcb-util-wm"),
        "libxcb-image.so.0": ("libxcb-image0", "xcb-util-image"),
        "libxcb-keysyms.so.1": ("libxcb-keysyms1", "xcb-util-keysyms"),
        "libxcb-randr.so.0": ("libxcb-randr0", "libxcb"),
        "libxcb-render-util.so.0": ("libxcb-render-util0", "xcb-util-renderutil"),
        "libxcb-render.so.0": ("libxcb-render0", "libxcb"),
        "libxcb-shape.so.0": ("libxcb-shape0", "libxcb"),
        "libxcb-shm.so.0": ("libxcb-shm0", "libxcb"),
        "libxcb-sync.so.1": ("libxcb-sync1", "libxcb"),
        "libxcb-util.so.1": ("libxcb-util1", "xcb-util"),
        "libxcb-xfixes.so.0": ("libxcb-xfixes0", "libxcb"),
        "libxcb-xkb.so.1": ("libxcb-xkb1", "libxcb"),
        "libxkbcommon-x11.so.0": ("libxkbcommon-x11-0", "libxkbcommon-x11"),
    },
    "wayland": {
        "libwayland-client.so.0": ("libwayland-client0", "wayland"),
        "libwayland-cursor.so.0": ("libwayland-cursor0", "wayland"),
    },
}


# Python 2 quotes the next line in its syntax error, so the comment there is for its users.
def say(message: str) -> None:  # NMI Desktop needs Python 3.11 or later. Try python3.
    print(message, file=sys.stderr, flush=True)


class SetUpError(Exception):
    """The message says what to do."""


class Environment:
    """A virtual environment, and a stamp of the set-up steps that have succeeded in it."""

    def __init__(self, root: Path) -> None:
        self.root = root
        self.folder = root / ".venv"
        self.python = self.folder / ("Scripts/python.exe" if WINDOWS else "bin/python")
        self._stamp = self.folder / "launch.json"
        self._lock = self.folder / "launch.lock"

    def done(self) -> dict[str, str]:
        try:
            return dict(json.loads(self._stamp.read_bytes()))
        except (OSError, ValueError, TypeError):
            return {}

    def record(self, step: str, state: str) -> None:
        self._stamp.write_text(json.dumps({**self.done(), step: state}), encoding="ascii")

    def prepare(self, for_tests: bool) -> None:
        pins = ["requirements.txt", *(["requirements-dev.txt"] if for_tests else [])]
        if self._runs() and self._wanted(pins).items() <= self.done().items():
            return
        if not (self._runs() and self._has_packages()):
            require_wheels()
        self.folder.mkdir(exist_ok=True)
        with locked(self._lock):
            escape_path_files(self.folder)
            abandoned = not self._has_packages() and self._is_of_another_python()
            # Fails if pip is broken, and on a Python before 3.11, which has no -P.
            probe = ["-I", "-P", "-m", "pip", "install", "--help"]
            if abandoned or not self._runs() or call(self.python, *probe, quiet=True):
                self._create()
            for step, state in self._wanted(pins).items():
                if self.done().get(step) != state:
                    self.record(step, "begun")
                    self._install(step)
                    self.record(step, state)

    def _runs(self) -> bool:
        """Whether the Python that it was made from is still there."""
        home = self._origin().get("home")
        return self.python.exists() and home is not None and Path(home).is_dir()

    def _origin(self) -> dict[str, str]:
        try:
            lines = (self.folder / "pyvenv.cfg").read_text(encoding="utf-8").splitlines()
        except (OSError, ValueError):
            return {}
        pairs = (line.partition("=") for line in lines)
        return {key.strip(): value.strip() for key, _, value in pairs}

    def _has_packages(self) -> bool:
        return self.done().get("requirements.txt", "begun") != "begun"

    def _is_of_another_python(self) -> bool:
        origin, own = self._origin(), [str(part) for part in sys.version_info[:2]]
        made_by = Path(origin.get("executable", base_python())).resolve()
        version = origin["version"].split(".")[:2] if "version" in origin else own
        return made_by != Path(base_python()).resolve() or version != own

    def _wanted(self, pins: list[str]) -> dict[str, str]:
        """Each step, with what it depends on."""

        def state(path: Path, place: Path) -> str:
            return f"{zlib.crc32(path.read_bytes()):08x} {place}"

        # A link follows the system to a new Python; a copy, as on Windows, moves with the checkout.
        interpreter = self.python.resolve() if self.python.is_symlink() else Path(self.python.name)
        steps = {name: state(self.root / "packaging" / name, interpreter) for name in pins}
        return {**steps, "project": state(self.root / "pyproject.toml", self.root)}

    def _create(self) -> None:
        import shutil

        require_wheels()
        say(f"Making {self.folder}")
        self._stamp.unlink(missing_ok=True)
        for entry in self.folder.iterdir():
            if entry.is_dir() and not entry.is_symlink():
                shutil.rmtree(entry)
            elif entry != self._lock:
                entry.unlink()
        if call(base_python(), "-m", "venv", self.folder):
            raise SetUpError(
                "Python could not make a virtual environment. On Debian and Ubuntu, run\n\n"
                f"    sudo apt-get install python3.{sys.version_info.minor}-venv\n"
            )

    def _install(self, step: str) -> None:
        forget_broken_packages(self.folder)
        if step == "project":
            # Needs no network, so a checkout that has moved starts offline too.
            options = ["--quiet", "--no-index", "--no-deps", "--no-build-isolation", "-e"]
            source = self.root
        else:
            say(f"Installing {step}. This needs the internet and some minutes, once.")
            options, source = ["--only-binary=:all:", "-r"], self.root / "packaging" / step
        pip = ["-I", "-m", "pip", "install", "--disable-pip-version-check", "--no-user"]
        failed = call(self.python, *pip, *options, source)
        escape_path_files(self.folder)
        if failed:
            raise SetUpError(
                "The installation failed; pip gives the reason above. Check the connection and "
                "the free disk space, then run the same command again to carry on."
                + (" If a path is too long, move the checkout to C:\\nmi." if WINDOWS else "")
            )
        if step == "project":
            # Compiles a kernel, so that the first selection need not. It is no harm if this fails.
            call(
                self.python, "-I", "-c", "import nmi_desktop.selection.nmi.pair_counts", quiet=True
            )


def base_python() -> str:
    """This Python may belong to the very environment that is to be made again."""
    return getattr(sys, "_base_executable", sys.executable)


def require_wheels() -> None:
    """Stop before any download if this Python cannot install the pinned versions."""
    import platform
    import sysconfig

    newest = "{}.{}".format(*NEWEST_PYTHON)
    other_python = (
        f"Install the usual 64-bit Python, 3.11 to {newest}, and start this file with it."
    )
    other_computer = "Use Windows on x64, a Mac with Apple silicon, or a recent Linux."
    system, machine = sysconfig.get_platform(), platform.machine()
    if sys.version_info[:2] > NEWEST_PYTHON:
        lacking, remedy = "Python {}.{}".format(*sys.version_info), other_python
    elif sys.implementation.name != "cpython" or sysconfig.get_config_var("Py_GIL_DISABLED"):
        lacking, remedy = "free-threaded Python or PyPy", other_python
    elif system == "win32" or sys.maxsize < 2**32:
        lacking, remedy = "32-bit Python", other_python
    elif system == "win-arm64":
        lacking, remedy = "Windows on ARM", "Try Python for x64, which Windows 11 can emulate."
    elif system.startswith("macosx") and machine != "arm64":
        lacking = "Intel Macs"
        remedy = f"On Apple silicon, install Python for arm64. Otherwise: {other_computer}"
    elif system.startswith("macosx") and release(platform.mac_ver()[0]) < (OLDEST_MACOS,):
        lacking, remedy = f"macOS before {OLDEST_MACOS}", "Update macOS."
    elif system.startswith("linux") and machine in OLDEST_GLIBC:
        library, version = platform.libc_ver()
        if library == "glibc" and release(version) >= OLDEST_GLIBC[machine]:
            return
        lacking = "Linux without glibc {}.{} or later".format(*OLDEST_GLIBC[machine])
        remedy = "Use a newer distribution, such as Ubuntu 24.04."
    elif system.startswith(("win-amd64", "macosx")):
        return
    else:
        lacking, remedy = system, other_computer
    raise SetUpError(
        f"The libraries that NMI Desktop needs have no build for {lacking}, so nothing was "
        f"downloaded. {remedy}"
    )


def release(version: str) -> tuple[int, ...]:
    return tuple(int(part) for part in version.split(".") if part.isdigit())


def in_site_packages(folder: Path, pattern: str) -> list[Path]:
    return list(folder.glob(f"{'Lib' if WINDOWS else 'lib/*'}/site-packages/{pattern}"))


def escape_path_files(folder: Path) -> None:
    """pip writes the checkout's path in UTF-8. Python before 3.12.4 reads it in the locale's
    encoding, and then misses the folder or does not start at all. ASCII is the same in both.
    """
    for file in in_site_packages(folder, "*nmi_desktop*.pth"):
        content = file.read_bytes()
        if not content.isascii():
            paths = content.decode("utf-8", "surrogateescape").splitlines()
            file.write_text(f"import sys; sys.path.extend({paths!a})\n", encoding="ascii")


def forget_broken_packages(folder: Path) -> None:
    """pip takes a half-written package for installed. Without its record, it installs it again."""
    import csv
    import shutil

    for info in in_site_packages(folder, "*.dist-info"):
        try:
            with (info / "RECORD").open(encoding="utf-8", newline="") as record:
                files = [row[0] for row in csv.reader(record) if row and row[0][-4:] != ".pyc"]
        except OSError:
            files = []
        # pip writes INSTALLER after the package's own files.
        expected = [info / "INSTALLER", *(info.parent / name for name in files)]
        if not (files and all(path.exists() for path in expected)):
            shutil.rmtree(info)


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """One set-up at a time. The system drops the lock however its holder ends."""
    with path.open("ab") as file:
        if not try_lock(file.fileno()):
            say("Waiting for another launch to finish the set-up.")
            while not try_lock(file.fileno()):
                time.sleep(0.5)
        yield


def try_lock(descriptor: int) -> bool:
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        # Any other error is a drive that has no locks.
        return not isinstance(error, BlockingIOError | PermissionError)
    return True


def call(*command: str | Path, quiet: bool = False) -> int:
    """Run a set-up command. Standard output is the product's alone."""
    import subprocess

    output = subprocess.DEVNULL if quiet else 2
    try:
        return subprocess.call(command, stdout=output, stderr=output)
    except OSError:
        return 1


def qt_plugin(arguments: list[str]) -> str | None:
    """The platform plugin that these arguments make Qt load on Linux, if they load Qt."""
    command = arguments[0] if arguments else ""
    if command in WITHOUT_QT or {"-h", "--help", "--version"} & set(arguments):
        return None
    if command in ("test", "report"):
        return "offscreen"
    chosen = os.environ.get("QT_QPA_PLATFORM")
    if chosen:
        return next((plugin for plugin in QT_LIBRARIES if chosen.startswith(plugin)), "offscreen")
    if os.environ.get("WAYLAND_DISPLAY"):
        return "wayland"
    return "xcb" if os.environ.get("DISPLAY") else "offscreen"


def missing_libraries(plugin: str) -> dict[str, tuple[str, str]]:
    import ctypes

    missing = {}
    for library, packages in {**QT_LIBRARIES["offscreen"], **QT_LIBRARIES[plugin]}.items():
        try:
            ctypes.CDLL(library)
        except OSError:
            missing[library] = packages
    return missing


def install_advice(missing: dict[str, tuple[str, str]]) -> str:
    import shutil

    apt, pacman = (" ".join(sorted({names[i] for names in missing.values()})) for i in (0, 1))
    rpm = " ".join(f"'{library}()(64bit)'" for library in missing)
    sudo = "" if hasattr(os, "geteuid") and os.geteuid() == 0 else "sudo "
    commands = {
        "apt-get": f"{sudo}apt-get update && {sudo}apt-get install -y {apt}",
        "dnf": f"{sudo}dnf install -y {rpm}",
        "pacman": f"{sudo}pacman -S --needed {pacman}",
        "zypper": f"{sudo}zypper install -y {rpm}",
    }
    need = "Qt needs system libraries that are missing: " + ", ".join(missing) + "."
    for manager, command in commands.items():
        if shutil.which(manager):
            return f"{need} Install them with\n\n    {command}\n"
    return f"{need} Install them with your system's package manager."


def require_qt_libraries(environment: Environment, plugin: str) -> None:
    # The loader's cache is rewritten whenever a library is installed or removed.
    cache = Path("/etc/ld.so.cache")
    state = f"{cache.stat().st_mtime_ns if cache.exists() else 0} {environment.done()['project']}"
    if environment.done().get(plugin) == state:
        return
    missing = missing_libraries(plugin)
    if missing:
        raise SetUpError(install_advice(missing))
    with suppress(OSError):  # a checkout that is read-only to this user still starts
        environment.record(plugin, state)


def hand_over(command: list[str]) -> int:
    if not WINDOWS:
        os.execv(command[0], command)
    import subprocess

    # Windows has no exec. Ctrl+C reaches the child as well, which decides how to end.
    signal.signal(signal.SIGINT, lambda *_: None)
    return subprocess.call(command)


def main(arguments: list[str]) -> int:
    # GIS programs set these for their own Python, whose packages would shadow the pinned ones.
    for name in ("PYTHONHOME", "PYTHONPATH"):
        os.environ.pop(name, None)
    environment = Environment(ROOT)
    for_tests = arguments[:1] == ["test"]
    plugin = qt_plugin(arguments) if sys.platform == "linux" else None
    try:
        environment.prepare(for_tests)
        if plugin:
            require_qt_libraries(environment, plugin)
    except SetUpError as error:
        say(str(error))
        return 1
    except OSError as error:
        say(f"Cannot set up {environment.folder}: {error}. Use a folder that you may write to.")
        return 1
    except KeyboardInterrupt:
        say("Stopped. Run the same command again to carry on.")
        return 130
    # With -P, a script in the user's folder cannot shadow a library.
    python = [str(environment.python), "-P", "-m"]
    if not for_tests:
        return hand_over([*python, "nmi_desktop", *arguments])
    os.environ["QT_QPA_PLATFORM"] = "offscreen"
    os.chdir(ROOT)
    return hand_over([*python, "pytest", *arguments[1:]])


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
