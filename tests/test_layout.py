"""Imports run one way, and each package says what it offers."""

import ast
import importlib
import pkgutil
from functools import cache
from importlib.util import resolve_name
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PACKAGES = ["hardware", "agent", "sitl", "leadline"]
LAYERS = "cli library season setup fleet daemon web results runtime survey route planners estimators profile files geo"
# Where an import may run upward, and to what.
EXCEPTIONS = {
    "agent.__main__": "agent.cli.",
    "agent.installer": "agent.setup.installer.",  # these four only keep a released name
    "agent.preflight": "agent.setup.preflight.",
    "agent.files.pictures": "agent.results.pictures.",
    "agent.files.report": "agent.results.report.",
    "agent.files.soundings": ("agent.results.stored.", "agent.survey.Store"),  # late, to read a survey as soundings
    "agent.daemon.service": "agent.fleet.vehicle.member.",  # late, and only in a fleet
}


def name_of(path):
    return ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")


@cache
def imports_of(path):
    """Every name that a file imports, in full, wherever in the file that happens."""
    names = set()
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, ast.Import):
            names |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), name_of(path.parent))
            names |= {f"{module}.{alias.name}" for alias in node.names}
    return names


def users(folder, *modules):
    paths = sorted((ROOT / folder).rglob("*.py"))
    assert paths
    prefixes = tuple(f"{module}." for module in modules)
    return [(name_of(path), name) for path in paths for name in imports_of(path) if f"{name}.".startswith(prefixes)]


@pytest.mark.parametrize("package", PACKAGES)
def test_imports_run_from_leadline_to_sitl_to_agent_to_hardware(package):
    assert users(package, *PACKAGES[PACKAGES.index(package) + 1 :], "tests") == []
    assert users(package, PACKAGES[max(PACKAGES.index(package) - 1, 0)])


@pytest.mark.parametrize("layer", [*LAYERS.split(), "the rest"])
def test_imports_inside_agent_run_down_the_layers(layer):
    """What is in no layer, such as `agent.errors`, lies below them all."""
    layers = LAYERS.split()
    above = layers[: layers.index(layer)] if layer in layers else layers
    assert layer not in layers or (ROOT / "agent" / layer).is_dir()
    upward = []
    for user, name in users("agent", *(f"agent.{each}" for each in above)):
        own = user.split(".")[1]
        if (own if own in layers else "the rest") == layer and not name.startswith(EXCEPTIONS.get(user, ())):
            upward.append((user, name))
    assert upward == []


@pytest.mark.parametrize("user", EXCEPTIONS)
def test_each_exception_to_the_layers_is_still_needed(user):
    assert any(each == user and name.startswith(EXCEPTIONS[user]) for each, name in users("agent", "agent"))


@pytest.mark.parametrize("folder", ["agent/estimators", "agent/planners"])
def test_methods_see_no_vehicle_file_or_clock(folder):
    outside = ("hardware", "pymavlink", "agent.daemon", "agent.files", "agent.profile", "agent.survey", "agent.web")
    assert users(folder, *outside, "time", "datetime", "pathlib", "os", "socket", "sqlite3", "pyproj") == []


@pytest.mark.parametrize("package", ["hardware", "agent"])
def test_nothing_on_board_needs_a_package_of_the_tests(package):
    assert users(package, "dronekit", "mavsdk", "pykrige", "sklearn", "rasterio", "brping", "pynmea2", "pytest") == []


def test_what_is_taken_from_a_package_is_in_its_all_and_that_is_true():
    sources = [path for package in PACKAGES for path in (ROOT / package).rglob("*.py")]
    taken = {name for path in sources for name in imports_of(path)}
    modules = {name_of(path) for path in sources}
    for path in (path for path in sources if path.name == "__init__.py"):
        name = name_of(path)
        wanted = {each.rpartition(".")[2] for each in taken - modules if each.rpartition(".")[0] == name}
        if wanted or b"__all__" in path.read_bytes():
            package = importlib.import_module(name)
            offered = getattr(package, "__all__", [])
            assert {each for each in wanted if not each.startswith("__")} <= set(offered), name
            assert [each for each in offered if not hasattr(package, each)] == [], name


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("planners.lawnmower:Lawnmower", "planners.patterns.lawnmower:Lawnmower"),
        ("planners.mcvpg:plan_team", "planners.brancato.mcvpg:plan_team"),
        ("planners.albatros:Albatros", "planners.albatros.planner:Albatros"),
        ("estimators.ordinary:Ordinary", "estimators.kriging.ordinary:Ordinary"),
    ],
)
def test_a_method_answers_at_its_released_path(old, new):
    assert pkgutil.resolve_name(f"agent.{old}") is pkgutil.resolve_name(f"agent.{new}")
