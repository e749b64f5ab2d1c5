"""Ways to send a small matrix down the paths that large ones take."""

import pytest

from toricdesign.matroid import interpreted, planning, symmetry
from toricdesign.matroid.circuits import circuit_orbits, circuit_plan


def allow_interpreting(monkeypatch, seconds):
    monkeypatch.setattr(interpreted, "_allowed_seconds", lambda *_: seconds)


@pytest.fixture(params=["interpreted", "compiled", "in small tasks"])
def every_path(request, monkeypatch):
    allow_interpreting(monkeypatch, 1e9 if request.param == "interpreted" else -1)
    if request.param == "in small tasks":
        monkeypatch.setattr(planning, "task_effort", lambda total, *_: total / 5)


@pytest.fixture(params=["listed group", "group by generators"])
def by_symmetry(request, monkeypatch):
    """Use the group however little it pays, and build the tree of orbits deep."""
    allow_interpreting(monkeypatch, -1)
    monkeypatch.setattr(symmetry, "worth_a_group", lambda *_: True)
    monkeypatch.setattr(circuit_plan, "orbit_effort", lambda *_: -1.0)
    monkeypatch.setattr(circuit_plan, "expansion_effort", lambda *_: -1.0)
    monkeypatch.setattr(planning, "EXPANDED_ENTRY", 0)
    monkeypatch.setattr(circuit_orbits, "_MOST_LISTED", -1)
    if request.param == "group by generators":
        monkeypatch.setattr(symmetry, "_MOST_LISTED", 0)
        monkeypatch.setattr(circuit_plan, "_MOST_MEMBERS", 2)
