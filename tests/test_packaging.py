import ast
import subprocess
import sys
import tomllib
import venv
import zipfile
from importlib.metadata import packages_distributions
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

import start

ROOT = Path(__file__).parents[1]


def test_the_wheel_carries_the_app(tmp_path):
    subprocess.run([sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path], cwd=ROOT, check=True)
    names = set(zipfile.ZipFile(next(tmp_path.glob("*.whl"))).namelist())
    app = ("app.py", "pages/results.py", "pages/components/logo.svg", ".streamlit/config.toml")
    assert {"pmit_core/report/report.html", *(f"pmit_core/_app/{name}" for name in app)} <= names


def imported_by(*paths):
    files = [file for path in paths for file in ([ROOT / path] if ".py" in path else (ROOT / path).rglob("*.py"))]
    # These two are run by hand, and say what they need.
    files = [file for file in files if file.name not in ("rivals.py", "from_sensemakr.py")]
    nodes = [node for file in files for node in ast.walk(ast.parse(file.read_text("utf-8")))]
    modules = [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    modules += [node.module for node in nodes if isinstance(node, ast.ImportFrom) and not node.level]
    own = {"pmit_core", "pages", "benchmarks", "start", "tests"}
    return {module.partition(".")[0] for module in modules} - own - sys.stdlib_module_names


@pytest.fixture(scope="module")
def installed():
    return packages_distributions()


@pytest.mark.parametrize(
    ("paths", "extras"),
    [
        (("pmit_core", "pages", "app.py"), ["dask", "faces"]),
        (("tests",), ["test", "faces"]),
        (("benchmarks",), ["test", "benchmarks"]),
    ],
)
def test_every_import_is_declared(paths, extras, installed):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    lines = project["dependencies"] + [line for extra in extras for line in project["optional-dependencies"][extra]]
    declared = {canonicalize_name(name) for one in map(Requirement, lines) for name in (one.name, *one.extras)}
    providers = {module: map(canonicalize_name, [module, *installed.get(module, ())]) for module in imported_by(*paths)}
    assert [module for module, names in providers.items() if declared.isdisjoint(names)] == []


@pytest.mark.parametrize(
    ("system", "is_there", "expected"),
    [("linux", False, "xgboost-cpu>=2"), ("linux", True, "xgboost>=2"), ("darwin", False, "xgboost>=2")],
)
def test_the_light_xgboost_never_overwrites_the_usual_one(monkeypatch, system, is_there, expected):
    assert "xgboost-cpu" not in (ROOT / "pyproject.toml").read_text() + (ROOT / "requirements.txt").read_text()
    monkeypatch.setattr(sys, "platform", system)
    monkeypatch.setattr(start, "succeeds", lambda *arguments, **_: is_there)
    assert start.lightest("xgboost>=2") == expected


def test_both_lists_ask_for_the_same_and_for_nothing_optional():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    assert [*project["dependencies"], "pytest"] == (ROOT / "requirements.txt").read_text().splitlines()
    needed = {one.name: one.specifier for one in map(Requirement, project["dependencies"])}
    assert "ai-edge-litert" not in needed
    assert "3.2.0" not in needed["xlsxwriter"]  # autofit's max_width came after it


@pytest.mark.parametrize(
    ("python", "system", "machine", "is_asked_for"),
    [("3.11", "linux", "x86_64", True), ("3.15", "darwin", "arm64", False), ("3.12", "darwin", "x86_64", False)],
)
def test_torch_is_asked_for_only_where_it_has_a_wheel(python, system, machine, is_asked_for):
    [torch] = [line for line in (ROOT / "requirements.txt").read_text().splitlines() if line.startswith("torch")]
    environment = {"python_version": python, "sys_platform": system, "platform_machine": machine}
    assert Requirement(torch).marker.evaluate(environment) == is_asked_for


def test_the_first_page_waits_for_no_numerical_library():
    check = "import sys; from pages.components import recent, shell, ways_in; sys.exit('pandas' in sys.modules)"
    subprocess.run([sys.executable, "-c", check], cwd=ROOT, check=True)


def test_the_package_loads_without_its_optional_libraries():
    blocked = "import sys; sys.modules.update(torch=None, ai_edge_litert=None)"
    subprocess.run([sys.executable, "-c", f"{blocked}; import pmit_core.api, pmit_core.cli"], cwd=ROOT, check=True)


@pytest.mark.parametrize("fault", ["no pip", "no python"])
def test_start_repairs_its_environment(tmp_path, monkeypatch, fault):
    monkeypatch.setattr(start, "PYTHON", str(tmp_path / Path(start.PYTHON).relative_to(start.VENV)))
    monkeypatch.setattr(start, "VENV", tmp_path)
    venv.create(tmp_path, symlinks=sys.platform != "win32")
    if fault == "no python":
        Path(start.PYTHON).unlink()
    start.repair_environment()
    assert start.succeeds("-m", "pip", "--version", quietly=True)


@pytest.mark.parametrize(("package", "loss"), [("torch", "the network learners"), ("litert", "aligning faces")])
def test_start_carries_on_without_an_optional_library(tmp_path, monkeypatch, capsys, package, loss):
    monkeypatch.setattr(start, "VENV", tmp_path)
    monkeypatch.setattr(start, "succeeds", lambda *arguments, **_: not any(package in one for one in arguments))
    start.install("app")
    printed = capsys.readouterr().out
    assert (f"Everything but {loss} will work" in printed, printed.count("could not be installed")) == (True, 1)


def test_the_app_stays_on_this_machine():
    config = tomllib.loads((ROOT / ".streamlit" / "config.toml").read_text())
    assert (config["server"]["address"], config["browser"]["gatherUsageStats"]) == ("127.0.0.1", False)
    assert set(config["server"]["allowedHosts"]) == {"localhost", "127.0.0.1", "::1"}
