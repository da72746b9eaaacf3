import ast
import json
import os
import platform
import shutil
import subprocess
import sys
import sysconfig
import tomllib
from importlib import metadata, util
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

ROOT = Path(__file__).resolve().parents[2]
spec = util.spec_from_file_location("launch", ROOT / "packaging" / "launch.py")
launch = util.module_from_spec(spec)
spec.loader.exec_module(launch)


@pytest.fixture
def checkout(tmp_path):
    root = tmp_path / "my checkout"
    shutil.copytree(ROOT / "packaging", root / "packaging")
    shutil.copy(ROOT / "pyproject.toml", root)
    return root


class Tools:
    """Stands in for venv and pip, and lists what they were asked to do."""

    def __init__(self):
        self.failing, self.steps = {}, []

    def __call__(self, *command, quiet=False):
        last = Path(command[-1])
        step = "project" if "-e" in command else last.name
        if "-c" in command:
            assert util.find_spec(command[-1].removeprefix("import "))
        elif step != "--help":
            self.steps.append(step)
        outcome = self.failing.pop(step, 0)
        if isinstance(outcome, BaseException):
            raise outcome
        if step == ".venv" and not outcome:
            python = launch.Environment(last.parent).python
            python.parent.mkdir()
            python.touch()
            (last / "pyvenv.cfg").write_text(f"home = {Path(sys.executable).parent}\n")
        if step == "project":
            assert "--no-index" in command
        return outcome

    def prepare(self, root, for_tests=False):
        self.steps = []
        launch.Environment(root).prepare(for_tests)
        return self.steps


@pytest.fixture
def tools(monkeypatch):
    tools = Tools()
    monkeypatch.setattr(launch, "call", tools)
    return tools


EVERYTHING = [".venv", "requirements.txt", "project"]


def test_each_step_runs_once_and_test_tools_only_for_tests(checkout, tools):
    assert tools.prepare(checkout) == EVERYTHING
    assert tools.prepare(checkout) == []
    assert tools.prepare(checkout, for_tests=True) == ["requirements-dev.txt"]
    assert tools.prepare(checkout, for_tests=True) == []
    assert tools.prepare(checkout) == []


@pytest.mark.parametrize(
    ("path", "text", "steps"),
    [
        ("packaging/requirements.txt", "numpy==2.0", ["requirements.txt"]),
        ("packaging/requirements-dev.txt", "pytest==8.0", []),
        ("pyproject.toml", "[project]", ["project"]),
        (".venv/launch.json", '{"requirem', ["requirements.txt", "project"]),
        (".venv/pyvenv.cfg", "home = /a/python/since/removed", EVERYTHING),
    ],
)
def test_a_change_redoes_only_what_it_affects(checkout, tools, path, text, steps):
    tools.prepare(checkout)
    (checkout / path).write_text(text)
    assert tools.prepare(checkout) == steps
    assert tools.prepare(checkout) == []


@pytest.mark.parametrize("failure", [1, KeyboardInterrupt()])
@pytest.mark.parametrize("step", EVERYTHING)
def test_a_failed_set_up_carries_on_from_there(checkout, tools, step, failure):
    tools.failing[step] = failure
    with pytest.raises((launch.SetUpError, KeyboardInterrupt)):
        tools.prepare(checkout)
    assert tools.prepare(checkout) == EVERYTHING[EVERYTHING.index(step) :]


def test_going_back_to_old_pins_after_a_failed_change_installs_them(checkout, tools):
    tools.prepare(checkout)
    pins = checkout / "packaging" / "requirements.txt"
    old = pins.read_bytes()
    pins.write_text("numpy==2.0")
    tools.failing["requirements.txt"] = 1
    with pytest.raises(launch.SetUpError):
        tools.prepare(checkout)
    pins.write_bytes(old)
    assert tools.prepare(checkout) == ["requirements.txt"]


def test_a_moved_checkout_keeps_its_packages(checkout, tools):
    tools.prepare(checkout)
    assert tools.prepare(checkout.rename(checkout.with_name("moved"))) == ["project"]


@pytest.mark.parametrize("origin", ["version = 3.15.0", "executable = /another/python"])
def test_only_a_finished_set_up_of_another_python_is_kept(checkout, tools, origin):
    def blame_another_python():
        with (checkout / ".venv" / "pyvenv.cfg").open("a") as file:
            print(origin, file=file)

    tools.failing["requirements.txt"] = 1
    with pytest.raises(launch.SetUpError):
        tools.prepare(checkout)
    blame_another_python()
    assert tools.prepare(checkout) == EVERYTHING
    blame_another_python()
    assert tools.prepare(checkout, for_tests=True) == ["requirements-dev.txt"]


@pytest.mark.parametrize(
    ("python", "system", "machine", "release", "lacking"),
    [
        (14, "win-amd64", "AMD64", "", None),
        (12, "win-amd64", "ARM64", "", None),
        (15, "win-amd64", "AMD64", "", "Python 3.15"),
        (12, "win-arm64", "ARM64", "", "Windows on ARM"),
        (12, "win32", "AMD64", "", "32-bit"),
        (12, "macosx-10.13-universal2", "arm64", "14.0", None),
        (12, "macosx-10.13-universal2", "arm64", "13.6.1", "macOS before 14"),
        (12, "macosx-10.13-universal2", "x86_64", "15.1", "Intel Macs"),
        (11, "linux-x86_64", "x86_64", "2.34", None),
        (11, "linux-x86_64", "x86_64", "2.31", "glibc 2.34"),
        (11, "linux-aarch64", "aarch64", "2.36", "glibc 2.39"),
        (11, "linux-riscv64", "riscv64", "2.40", "linux-riscv64"),
    ],
)
def test_a_lack_of_wheels_is_told_before_anything_is_made(
    checkout, tools, monkeypatch, python, system, machine, release, lacking
):
    with monkeypatch.context() as patch:
        patch.setattr(sysconfig, "get_platform", lambda: system)
        patch.setattr(platform, "machine", lambda: machine)
        patch.setattr(platform, "mac_ver", lambda: (release,))
        patch.setattr(platform, "libc_ver", lambda: ("glibc", release))
        patch.setattr(sys, "version_info", (3, python, 0))
        if lacking is None:
            assert tools.prepare(checkout) == EVERYTHING
            return
        with pytest.raises(launch.SetUpError, match=lacking):
            tools.prepare(checkout)
    assert not tools.steps and not (checkout / ".venv").exists()


def test_a_checkout_under_any_letters_is_found_in_any_locale(checkout, monkeypatch):
    root = checkout.rename(checkout.with_name("Łukasz's 道路"))
    (root / "nmi_desktop.py").write_text("print('found')")
    environment = launch.Environment(root)
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", environment.folder], check=True)

    def pip(*command, quiet=False):
        if "-e" in command:
            site = next(environment.folder.rglob("site-packages"))
            (site / "_editable_impl_nmi_desktop.pth").write_bytes(str(root).encode())
        return 0

    monkeypatch.setattr(launch, "call", pip)
    environment.prepare(for_tests=False)
    # As on Windows: file names are Unicode, and the locale's encoding is not.
    variables = {**os.environ, "LC_ALL": "C", "PYTHONUTF8": "1", "PYTHONPATH": ""}
    command = [environment.python, "-P", "-m", "nmi_desktop"]
    assert subprocess.check_output(command, env=variables).strip() == b"found"


def test_half_written_packages_are_forgotten(tmp_path):
    site = tmp_path / ("Lib" if launch.WINDOWS else "lib/python3.11") / "site-packages"
    for name in ("whole", "code", "installer", "record"):
        info = site / f"{name}.dist-info"
        info.mkdir(parents=True)
        files = {"code": site / f"{name}.py", "installer": info / "INSTALLER"}
        for part, path in {**files, "record": info / "RECORD"}.items():
            if part != name:
                path.write_text(f"{name}.py,,\n__pycache__/cleaned.pyc,,\n")
    launch.forget_broken_packages(tmp_path)
    assert [info.stem for info in site.glob("*.dist-info")] == ["whole"]


def test_two_launches_do_not_install_at_once(tmp_path):
    with (tmp_path / "lock").open("ab") as second:
        with launch.locked(tmp_path / "lock"):
            assert not launch.try_lock(second.fileno())
        assert launch.try_lock(second.fileno())


@pytest.mark.parametrize(
    ("arguments", "variables", "plugin"),
    [
        *(
            ([word], {"DISPLAY": ":0"}, None)
            for word in ("run", "inspect", "sweep", "sensitivity", "stress", "estimate")
        ),
        (["--version"], {"DISPLAY": ":0"}, None),
        (["report", "--help"], {"DISPLAY": ":0"}, None),
        (["report"], {"DISPLAY": ":0"}, "offscreen"),
        (["test"], {"DISPLAY": ":0"}, "offscreen"),
        ([], {"DISPLAY": ":0"}, "xcb"),
        (["city"], {"DISPLAY": ":0", "WAYLAND_DISPLAY": "w"}, "wayland"),
        ([], {"QT_QPA_PLATFORM": "xcb", "WAYLAND_DISPLAY": "w"}, "xcb"),
        ([], {"QT_QPA_PLATFORM": "offscreen", "DISPLAY": ":0"}, "offscreen"),
    ],
)
def test_libraries_are_checked_only_for_what_loads(monkeypatch, arguments, variables, plugin):
    for name in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"):
        monkeypatch.setenv(name, variables.get(name, ""))
    assert launch.qt_plugin(arguments) == plugin


@pytest.mark.parametrize(
    ("manager", "command"),
    [
        ("apt-get", "sudo apt-get install -y libxcb-cursor0\n"),
        ("dnf", "sudo dnf install -y 'libxcb-cursor.so.0()(64bit)'\n"),
        ("pacman", "sudo pacman -S --needed xcb-util-cursor\n"),
        ("zypper", "sudo zypper install -y 'libxcb-cursor.so.0()(64bit)'\n"),
        ("other", "libxcb-cursor.so.0. Install them with your system's"),
    ],
)
def test_a_missing_library_gets_its_command(checkout, tools, monkeypatch, manager, command):
    absent, loaded = {"libxcb-cursor.so.0"}, []

    def load(library):
        if library in absent:
            raise OSError(library)
        loaded.append(library)

    monkeypatch.setattr("ctypes.CDLL", load)
    monkeypatch.setattr(shutil, "which", lambda name: name == manager)
    monkeypatch.setattr(os, "geteuid", lambda: 1000, raising=False)
    tools.prepare(checkout)
    environment = launch.Environment(checkout)
    launch.require_qt_libraries(environment, "offscreen")
    with pytest.raises(launch.SetUpError) as refusal:
        launch.require_qt_libraries(environment, "xcb")
    assert command in str(refusal.value)
    absent.clear()
    launch.require_qt_libraries(environment, "xcb")
    loaded.clear()
    launch.require_qt_libraries(environment, "xcb")
    assert not loaded


def test_the_product_gets_the_arguments_the_folder_and_the_last_word(checkout, tmp_path):
    environment = launch.Environment(checkout)
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", environment.folder], check=True)
    for step, state in environment._wanted(["requirements.txt"]).items():
        environment.record(step, state)
    (next(environment.folder.rglob("site-packages")) / "nmi_desktop.py").write_text(
        "import json, os, sys; print(json.dumps([os.getcwd(), *sys.argv[1:]])); sys.exit(2)"
    )
    work = tmp_path / "work"
    work.mkdir()
    (work / "json.py").write_text("raise SystemExit('shadowed')")
    arguments = ["run", "my city", "--budget", "3%"]
    command = [sys.executable, checkout / "packaging" / "launch.py", *arguments]
    done = subprocess.run(command, cwd=work, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (2, "")
    assert json.loads(done.stdout) == [str(work), *arguments]


def test_an_old_python_is_told_so(monkeypatch):
    source = Path(launch.__file__).read_text(encoding="ascii")
    code = compile(ast.parse(source, feature_version=(3, 6)), "launch.py", "exec")
    with monkeypatch.context() as patch, pytest.raises(SystemExit, match=r"Python 3\.11 or later"):
        patch.setattr(sys, "version_info", (3, 10, 9))
        exec(code, {})


def pins(*names):
    lines = "\n".join((ROOT / "packaging" / name).read_text() for name in names).splitlines()
    listed = [Requirement(line) for line in lines if line[:1].isalpha()]
    return {pin.name: str(pin.specifier).removeprefix("==") for pin in listed}


@pytest.mark.parametrize("for_tests", [False, True])
def test_pins_cover_the_project_and_what_it_pulls_in(for_tests):
    settings = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    wanted = settings["project"]["dependencies"] + settings["build-system"]["requires"]
    pinned = pins("requirements.txt")
    if for_tests:
        wanted += settings["project"]["optional-dependencies"]["dev"]
        pinned |= pins("requirements-dev.txt")
    for installed in metadata.distributions():
        name = canonicalize_name(installed.name)
        # What torch needs depends on which build of it this machine gets.
        if name != "torch" and pinned.get(name) == installed.version:
            wanted += installed.requires or []
    for need in map(Requirement, wanted):
        if need.marker is None or need.marker.evaluate({"extra": ""}):
            assert pinned[canonicalize_name(need.name)] in need.specifier
