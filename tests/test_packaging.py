import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path

ROOT = Path(__file__).parents[1]


def test_the_wheel_carries_the_app(tmp_path):
    subprocess.run([sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path], cwd=ROOT, check=True)
    names = set(zipfile.ZipFile(next(tmp_path.glob("*.whl"))).namelist())
    app = ("app.py", "pages/results.py", "pages/components/logo.svg", ".streamlit/config.toml")
    assert {"pmit_core/report/report.html", *(f"pmit_core/_app/{name}" for name in app)} <= names


def test_requirements_are_the_packages_dependencies_with_torch_pinned():
    declared = set(tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"])
    assert declared ^ set((ROOT / "requirements.txt").read_text().splitlines()) == {
        "torch>=2.4,<3",
        "torch==2.13.0",
        "pytest",
    }


def test_the_app_stays_on_this_machine():
    config = tomllib.loads((ROOT / ".streamlit" / "config.toml").read_text())
    assert (config["server"]["address"], config["browser"]["gatherUsageStats"]) == ("127.0.0.1", False)
