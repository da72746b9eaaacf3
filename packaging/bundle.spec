# The folder bundle, and on macOS the .app: pyinstaller --noconfirm packaging/bundle.spec

import runpy
import shutil
import sys
from importlib import metadata
from pathlib import Path, PurePath

from PyInstaller.utils.hooks import (
    collect_data_files,
    collect_delvewheel_libs_directory,
    collect_submodules,
)

ROOT = Path(SPECPATH).parent
PACKAGE = ROOT / "nmi_desktop"
VERSION = runpy.run_path(str(PACKAGE / "__init__.py"))["__version__"]
NAME = "NMI Desktop"
ICON_SUFFIX = {"win32": "ico", "darwin": "icns"}.get(sys.platform, "png")
ICON = str(ROOT / "resources" / "icons" / f"nmi-desktop.{ICON_SUFFIX}")

# Libraries import these if they are installed. The application works without them.
UNUSED_MODULES = [
    *("dask", "distributed", "IPython", "matplotlib", "mypy", "pytest"),
    *("sklearn", "tkinter"),
]
UNUSED_FILES = [
    *("torch/bin/test_*", "torch/bin/*Test", "torch/bin/protoc*", "torch/bin/upgrader_models/*"),
    *("torch/lib/*_test.*", "torch/test/*", "pyarrow/tests/*", "pyarrow/include/*"),
    # Of qtawesome's twelve icon fonts, only materialdesignicons6 is used, and has a notice.
    *("qtawesome/fonts/[!m]*", "qtawesome/fonts/materialdesignicons5*"),
]


def own_modules():
    """All of them, because selectors and reconstructors are imported by name."""
    paths = [path.relative_to(ROOT).with_suffix("") for path in PACKAGE.rglob("*.py")]
    return [".".join(p.parts).removesuffix(".__init__") for p in paths if p.name != "__main__"]


def needed(entries):
    def unused(name):
        path = PurePath(name)
        return any(part.match(glob) for part in (path, *path.parents) for glob in UNUSED_FILES)

    # A link's target is its second field.
    return [e for e in entries if not unused(e[1] if e[2] == "SYMLINK" else e[0])]


# PyInstaller has no hook for pyogrio: its compiled modules, GDAL's and PROJ's data, and its DLLs.
pyogrio_modules = collect_submodules("pyogrio", filter=lambda name: ".tests" not in name)
datas = collect_data_files("pyogrio", includes=["gdal_data", "proj_data"])
datas, binaries = collect_delvewheel_libs_directory("pyogrio", datas=datas, binaries=[])
datas, binaries = collect_delvewheel_libs_directory("osmium", datas=datas, binaries=binaries)

datas += [
    (str(ROOT / "resources" / "demo"), "nmi_desktop/resources/demo"),
    (str(ROOT / "resources" / "icons" / "nmi-desktop.*"), "nmi_desktop/resources/icons"),
]

analysis = Analysis(
    [str(ROOT / "packaging" / "bundle_entry.py")],
    pathex=[str(ROOT)],
    binaries=binaries,
    datas=datas,
    hiddenimports=[*own_modules(), *pyogrio_modules, *collect_submodules("osmium"), "tzdata"],
    excludes=UNUSED_MODULES,
    # numba finds a kernel's cache by its source file.
    module_collection_mode={"nmi_desktop.selection": "py"},
)

licensing = runpy.run_path(str(ROOT / "packaging" / "notices.py"))
notices = Path(workpath, licensing["FILE_NAME"])
sources = [source for _, source, _ in (*analysis.pure, *analysis.binaries, *analysis.datas)]
text = licensing["notices"](filter(None, sources), metadata.distributions())
notices.write_text(text, encoding="utf-8")
analysis.datas.append((notices.name, str(notices), "DATA"))

modules = PYZ(analysis.pure)
executables = [
    EXE(
        modules,
        analysis.scripts,
        exclude_binaries=True,
        name=name,
        console=console,
        # Linux executables hold no icon; the window sets its own.
        icon=None if sys.platform == "linux" else ICON,
        upx=False,
    )
    for name, console in (("nmi-desktop", True), (NAME, False))
]
folder = COLLECT(
    *executables, needed(analysis.binaries), needed(analysis.datas), name="nmi-desktop", upx=False
)
# Data goes into a subfolder, where nobody would look for it.
shutil.copy(notices, Path(DISTPATH, "nmi-desktop"))

if sys.platform == "darwin":
    BUNDLE(
        folder,
        name=f"{NAME}.app",
        icon=ICON,
        version=VERSION,
        bundle_identifier="nmi-desktop",
        # With a console executable in the folder, PyInstaller might choose otherwise.
        info_plist={"CFBundleExecutable": NAME, "LSBackgroundOnly": False},
    )
