"""Check a wheel and an install from git on Linux: python packaging/check_install.py

Each goes into a new environment. The wheel is built from the work tree; git gives the last commit.
The screenshots go to build/.
"""

import subprocess
import tempfile
import venv
from pathlib import Path

from trial import ROOT, Trial


def pip(folder: Path, *arguments: str | Path) -> None:
    python = folder / "environment" / "bin" / "python"
    options = ["--quiet", "--disable-pip-version-check"]
    subprocess.run([python, "-I", "-m", "pip", *options, *arguments], cwd=folder, check=True)


def pinned_torch() -> str:
    pins = (ROOT / "packaging" / "requirements.txt").read_text(encoding="utf-8").splitlines()
    return next(pin for pin in pins if pin.startswith("torch=="))


def check(route: str, folder: Path) -> None:
    print(f"Installing from {route}", flush=True)
    venv.create(folder / "environment", with_pip=True, symlinks=True)
    pip(folder, "install", "--no-compile", pinned_torch())
    if route == "wheel":
        pip(folder, "wheel", "--no-deps", ROOT)
        (source,) = map(str, folder.glob("*.whl"))
    else:
        source = f"git+{ROOT.as_uri()}"
    pip(folder, "install", "--no-compile", source)
    trial = Trial(folder / "environment" / "bin" / "nmi-desktop", folder / "work")
    trial.train(epochs=1)
    trial.open_window(trial.program, ROOT / "build" / f"{route}.ppm")


if __name__ == "__main__":
    for route in ("wheel", "git"):
        with tempfile.TemporaryDirectory() as scratch:
            check(route, Path(scratch))
