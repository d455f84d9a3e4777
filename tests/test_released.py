"""What the first release offered, and the files that it wrote (in ``released/``), keep working."""

import json

import click
import griffe
import numpy as np
import pytest
from release import unpack_release
from support import ROOT

import symbolic_eco as se
from symbolic_eco.cli import main

STORED = ROOT / "tests" / "released"
# A base class or a constant's value may change, and the modules inside may move.
HARMLESS = {griffe.BreakageKind.CLASS_REMOVED_BASE, griffe.BreakageKind.ATTRIBUTE_CHANGED_VALUE}


def public_interface(folder):
    """Each ``se.`` name, each plot, and each class of results, as members of one flat module."""
    package = griffe.load("symbolic_eco", search_paths=[folder], try_relative_path=False, allow_inspection=False)
    stub = griffe.visit("stub", folder / "stub.py", (folder / "symbolic_eco" / "__init__.pyi").read_text("utf-8"))
    paths = {name: member.target_path.partition(".")[2] for name, member in stub.members.items() if member.is_alias}
    paths |= {f"plot_{name}": f"write.plot.{name}" for name in package["write.plot"].exports}
    found = {name: package[path] for name, path in paths.items() if name != "plot"}
    modules = [package]
    while modules:
        members = [member for member in modules.pop().members.values() if not member.is_alias]
        modules += [member for member in members if member.is_module]
        results = (m for m in members if m.is_class and "Displayable" in [base.name for base in m.mro()])
        found = {result.name: result for result in results} | found
    return {name: member.final_target if member.is_alias else member for name, member in found.items()}


def breakages(old, new):
    flat = [griffe.Module("se"), griffe.Module("se")]
    for module, members in zip(flat, (old, new), strict=True):
        module.members.update(members)
    found = [b for b in griffe.find_breaking_changes(*flat) if b.kind not in HARMLESS]
    return sorted({f"{b.obj.path}: {b.kind.value} {getattr(b.old_value, 'name', '')}" for b in found})


@pytest.fixture(scope="module")
def interfaces(tmp_path_factory):
    folder = tmp_path_factory.mktemp("release")
    if not unpack_release(folder):
        pytest.skip("the release is not in this checkout's history")
    return public_interface(folder), public_interface(ROOT)


def test_no_name_argument_or_attribute_is_lost(interfaces):
    assert breakages(*interfaces) == []


def test_the_comparison_sees_what_is_lost(interfaces):
    old, new = interfaces
    backwards = "\n".join(breakages(new, old))
    assert [name for name in ("conserved", "is_numerical", "real") if name not in backwards] == []


def test_every_flag_of_the_commands_is_kept():
    context = click.Context(main)
    for name, flags in json.loads((STORED / "flags.json").read_text("utf-8")).items():
        options = main.get_command(context, name).params
        assert set(flags) <= {flag for option in options for flag in (*option.opts, *option.secondary_opts)}


def test_a_model_file_opens():
    model = se.load(STORED / "model.eco")
    assert sorted(map(str, model.parameters)) == ["S", "a", "e", "floor", "m", "mod", "x"]
    points = se.equilibria(model.subs(model.values))
    assert [list(map(float, point.values.values())) for point in points] == [[4, 0], [0.75, pytest.approx(13 / 6)]]


def test_sweeps_open():
    outcomes, densities = (se.read_sweep(STORED / name) for name in ("outcomes.npz", "densities.npz"))
    named = np.array(outcomes.outcomes)[outcomes.codes].tolist()
    assert named == [["coexistence", "coexistence", "N1 wins"], ["N2 wins", "N2 wins", "priority effect"]]
    assert densities["N1"][0, :2] == pytest.approx([0.5 / 0.875, 0.5 / 0.625])
    assert densities.fixed == {"K1": 1, "K2": 1}


def test_a_json_report_keeps_its_keys(tmp_path):
    def keys(thing, path=""):
        items = thing.items() if isinstance(thing, dict) else [("*", item) for item in thing]
        for key, value in items:
            yield f"{path}/{key}"
            yield from keys(value, f"{path}/{key}") if isinstance(value, dict | list) else ()

    values = {"K1": 1, "K2": 1, "alpha": 0.5, "beta": 0.25, "r1": 1, "r2": 1}
    path = se.report("gotelli", values=values, vary="K1", timeout=None).save(tmp_path / "report.json")
    data = json.loads(path.read_text("utf-8"))
    assert data["format_version"] == 1
    assert set((STORED / "report-keys.txt").read_text("utf-8").splitlines()) - set(keys(data)) == set()
