"""Set pMIT up in .venv and start it. `python start.py test` runs the tests instead. Further arguments pass through."""

import hashlib
import os
import shutil
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
PYTHON = str(VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python"))
TESTED_TORCH = "torch==2.13.0"


def succeeds(*arguments: str, quietly: bool = False) -> bool:
    output = subprocess.DEVNULL if quietly else None
    try:
        return subprocess.call([PYTHON, *arguments], cwd=ROOT, stdout=output, stderr=output) == 0
    except OSError:
        return False


def repair_environment() -> None:
    """Make .venv anew if its Python is gone, too old or not the one that it was made with, and give it pip."""
    check = (
        "import os, sys, sysconfig; "
        "sys.exit(sys.version_info < (3, 11) or not os.path.isdir(sysconfig.get_path('purelib')) "
        "or sys.prefix == sys.base_prefix)"
    )
    if succeeds("-c", check, quietly=True) and (
        succeeds("-m", "pip", "--version", quietly=True) or succeeds("-m", "ensurepip", quietly=True)
    ):
        return
    try:
        venv.create(VENV, clear=True, with_pip=True, symlinks=os.name != "nt")
    except (OSError, subprocess.CalledProcessError) as error:
        sys.exit(f"Could not make .venv ({error}). On Debian or Ubuntu, install python3-venv; then run this again.")


def is_installed(package: str) -> bool:
    return succeeds("-c", f"from importlib.metadata import version; version({package!r})", quietly=True)


def install_wheel(requirement: str) -> bool:
    return succeeds("-m", "pip", "install", "--only-binary=:all:", requirement)


def install_torch(requirement: str) -> bool:
    """Linux's usual build brings gigabytes for a GPU, so the CPU's goes first."""
    if is_installed("torch"):
        return install_wheel(requirement)
    if sys.platform == "linux" and not shutil.which("nvidia-smi") and install_wheel("uv"):  # it knows the CPU builds
        succeeds("-m", "uv", "pip", "install", "--python", PYTHON, "--torch-backend", "cpu", TESTED_TORCH)
    return install_wheel(TESTED_TORCH) or install_wheel(requirement)


def lightest(requirement: str) -> str:
    """Linux's xgboost brings libraries for a GPU. xgboost-cpu does not, but would overwrite one that is there."""
    if requirement.startswith("xgboost>") and sys.platform == "linux":
        return requirement if is_installed("xgboost") else requirement.replace("xgboost", "xgboost-cpu")
    return requirement


def install(extra: str) -> None:
    """Install what is needed, unless the same was installed before."""
    repair_environment()
    requirements, project = ((ROOT / name).read_text("utf-8") for name in ("requirements.txt", "pyproject.toml"))
    stamp = VENV / f"installed-{extra}-{hashlib.sha256((requirements + project).encode()).hexdigest()[:12]}"
    if stamp.exists():
        return
    import tomllib  # after the check of Python's version

    print("Installing pMIT into .venv. The first time takes a few minutes.", flush=True)
    extras = tomllib.loads(project)["project"]["optional-dependencies"]
    [torch] = [line for line in requirements.splitlines() if line.startswith("torch")]
    needed = [*(lightest(line) for line in requirements.splitlines() if line != torch), *extras.get(extra, [])]
    if not (succeeds("-m", "pip", "install", *needed) and succeeds("-m", "pip", "install", "--no-deps", "-e", ".")):
        sys.exit(
            "The installation failed, for the reason that pip gives above. Once that is mended, run this again. "
            "The README lists the systems and versions of Python that can install pMIT."
        )
    again = f"To try again, delete {stamp}."
    if not install_wheel(*extras["faces"]):
        print(f"LiteRT could not be installed. Everything but aligning faces will work. {again}", flush=True)
    if not install_torch(torch.partition(";")[0]):
        print(f"PyTorch could not be installed. Everything but the network learners will work. {again}", flush=True)
    stamp.touch()


def has_browser() -> bool:
    return bool(os.environ.get("PMIT_CHROMIUM")) or any(
        map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))
    )


def main(arguments: list[str]) -> int:
    if sys.version_info < (3, 11):  # noqa: UP036 - this script may be started by any Python
        sys.exit("pMIT needs Python 3.11 or later: https://www.python.org/downloads/")
    if arguments[:1] == ["test"]:
        install("test")
        if not has_browser() and not succeeds("-m", "playwright", "install", "chromium"):
            print("Chromium could not be downloaded, so the tests that need a browser may be skipped.", flush=True)
        # The browser journeys are one group, since they share a server. A later -n, such as -n 0, overrides this one.
        command = ["pytest", "-n", "logical", "--dist", "loadgroup", "-rfEs", *arguments[1:]]
    else:
        install("app")
        command = ["streamlit", "run", "app.py", *arguments]
    os.chdir(ROOT)
    if os.name == "posix":  # become the command, so that a signal to this process stops it
        os.execv(PYTHON, [PYTHON, "-m", *command])
    return subprocess.call([PYTHON, "-m", *command])


if __name__ == "__main__":
    try:
        sys.exit(main(sys.argv[1:]))
    except KeyboardInterrupt:
        sys.exit(130)
