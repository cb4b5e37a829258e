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


def install(extras: str) -> None:
    """Install what is needed, unless the same was installed before."""
    wanted = hashlib.sha256((ROOT / "requirements.txt").read_bytes() + (ROOT / "pyproject.toml").read_bytes())
    stamp = VENV / f"installed{extras}-{wanted.hexdigest()[:12]}"
    if stamp.exists() and Path(PYTHON).exists():
        return
    print("Installing pMIT into .venv. The first time takes a few minutes.", flush=True)
    if not Path(PYTHON).exists():
        venv.create(VENV, with_pip=True, symlinks=os.name != "nt")
    if subprocess.call([PYTHON, "-m", "pip", "install", "-r", "requirements.txt", "-e", f".{extras}"], cwd=ROOT):
        sys.exit("The installation failed; pip's message is above. Check the network, then run this again.")
    stamp.touch()


def has_browser() -> bool:
    return bool(os.environ.get("PMIT_CHROMIUM")) or any(
        map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))
    )


def main(arguments: list[str]) -> int:
    if sys.version_info < (3, 11):  # noqa: UP036 - this script may be started by any Python
        sys.exit("pMIT needs Python 3.11 or later: https://www.python.org/downloads/")
    if arguments[:1] == ["test"]:
        install("[test]")
        if not has_browser():
            subprocess.call([PYTHON, "-m", "playwright", "install", "chromium"])
        command = ["pytest", *arguments[1:]]
    else:
        install("")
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
