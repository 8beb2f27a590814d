import sys
from types import ModuleType

import pytest

import romkit
from romkit.registry import Registry, load_entry_points


class Mine(romkit.BasisBuilder):
    name = "mine"

    def build(self, snapshots, rng):
        return romkit.ReducedBasis(snapshots.to_array()[:, :1])


class Rival(Mine):
    name = "MINE"


class Greedy(Mine):
    seed: int = 0


class Unfinished(romkit.BasisBuilder):
    name = "unfinished"


def offering(classes, hook="romkit_basis_builders"):
    module = ModuleType("plugin")
    setattr(module, hook, romkit.hookimpl(lambda: classes))
    return lambda: module


def test_an_entry_point_of_another_distribution_is_found(tmp_path, monkeypatch):
    (record := tmp_path / "stranger-2.0.dist-info").mkdir()
    (record / "METADATA").write_text("Name: stranger\nVersion: 2.0\n")
    (record / "entry_points.txt").write_text("[romkit]\nstranger = stranger\n")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setitem(sys.modules, "stranger", offering([Mine])())
    load_entry_points(found := Registry())
    assert found.entry((romkit.BasisBuilder,), "Mine").origin == "stranger 2.0"
    assert found.find(romkit.Case, "heatsink").__module__.startswith("romkit_heat")


@pytest.mark.parametrize(
    ("importer", "cause"),
    [
        (lambda: 1 / 0, "ZeroDivisionError"),
        (lambda: sys.exit(1), "SystemExit"),
        (offering(Mine), "return a list of classes"),
        (offering([int]), "not a class that extends"),
        (offering([Greedy]), "seed of Greedy belongs to romkit"),
        (offering([Unfinished]), "no build method"),
        (offering([Mine], hook="romkit_builders"), "unknown hook"),
    ],
)
def test_a_broken_plugin_costs_only_itself_and_is_named(importer, cause):
    found = Registry()
    found.load("bad", "elsewhere", importer)
    found.load("good", "here", offering([Mine]))
    assert found.find(romkit.BasisBuilder, "mine") is Mine
    with pytest.raises(romkit.InputError, match=f"The plugin bad of elsewhere failed: .*{cause}"):
        found.find(romkit.BasisBuilder, "absent")


def test_a_name_that_two_plugins_offer_is_refused():
    found = Registry()
    found.load("a", "first", offering([Mine]))
    found.load("b", "second", offering([Rival]))
    with pytest.raises(romkit.InputError, match="second .Rival. and by first .Mine."):
        found.find(romkit.BasisBuilder, "mine")
