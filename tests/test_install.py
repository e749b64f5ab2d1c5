"""The wheel works away from the checkout, where nothing beside it can be written."""

import json
import os
import subprocess
import sys
import zipfile

from tests.support import ROOT


def test_the_wheel_runs_where_it_cannot_cache(tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    site = tmp_path / "site"
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(site)
    assert (site / "toricdesign" / "m2" / "ToricDesign.m2").is_file()
    # A file in the place of each cache folder stops even root from writing there.
    for package in list(site.rglob("__init__.py")):
        package.with_name("__pycache__").touch()
    nowhere = str(site / "toricdesign" / "__pycache__")
    env = os.environ | {"PYTHONPATH": str(site), "HOME": nowhere, "XDG_CACHE_HOME": nowhere}
    env.pop("NUMBA_CACHE_DIR", None)

    def python(*arguments):
        line = [sys.executable, *arguments]
        return subprocess.run(line, cwd=tmp_path, env=env, check=True, capture_output=True).stdout

    assert str(site) in python("-c", "import toricdesign; print(toricdesign.__file__)").decode()
    answer = json.loads(python("-m", "toricdesign", "circuits", "2^5", "--count", "--json"))
    assert answer["count"] == 353_616
    assert b"toricCircuits" in python("-m", "toricdesign", "m2", "2^3")
