"""Our use of numba harms nobody else's, and survives damaged files and other versions of numba."""

import os
import subprocess
import sys

import numba
import pytest
import sympy

from tests.support import ROOT

KERNEL = """from toricdesign.runtime.compiler import kernel, step

@step
def doubled(x):
    return 2 * x

@kernel
def answer(x):
    return doubled(x) + doubled(1) - 1
"""

# For each private part of numba that we use, code that takes it away. Numba's own methods need some
# of them, so those are hidden only while our kernel is defined.
WITHOUT = {
    "_nrt": "hide(cpu.CPUTargetOptions, '_nrt')",
    "no_cfunc_wrapper": "hide(cpu.CPUTargetOptions, 'no_cfunc_wrapper')",
    "no_cpython_wrapper": "hide(cpu.CPUTargetOptions, 'no_cpython_wrapper')",
    "get_call_template": "hide(registry.CPUDispatcher, 'get_call_template')",
    "_impl_class": "hide(caching.FunctionCache, '_impl_class')",
    "_load_overload": "hide(caching.FunctionCache, '_load_overload')",
    "get_filename_base": "hide(caching.FunctionCache._impl_class, 'get_filename_base')",
}
HIDING = """
from numba.core import caching, cpu, registry
hidden = []
def hide(kind, name):
    for base in kind.__mro__:
        if name in vars(base):
            hidden.append((base, name, vars(base)[name]))
            delattr(base, name)
{}
import trial
assert hidden
for base, name, value in hidden:
    setattr(base, name, value)
"""


def python(*words, folder, **settings):
    env = os.environ | {"PYTHONPATH": str(ROOT), "NUMBA_CACHE_DIR": ""} | settings
    line = [sys.executable, *words]
    return subprocess.run(line, cwd=folder, env=env, capture_output=True, text=True)


def answer_and_whether_it_compiled(folder, first=""):
    if not (folder / "trial.py").exists():
        (folder / "trial.py").write_text(KERNEL)
    done = python("-c", f"{first}\nimport trial; print(trial.answer(10))", folder=folder)
    assert done.returncode == 0, done.stderr
    return int(done.stdout), "compiling" in done.stderr


def test_other_code_compiles_and_is_not_announced(capsys):
    from toricdesign.runtime import compile_clock, compiler  # noqa: F401

    x, before = sympy.Symbol("x"), compile_clock.seconds()
    assert numba.njit(sympy.lambdify(x, x**2))(2.0) == 4.0
    assert compile_clock.seconds() == before
    assert not capsys.readouterr().err


def test_damaged_cache_files_are_compiled_again(tmp_path):
    assert answer_and_whether_it_compiled(tmp_path) == (21, True)
    for suffix, damage in [
        ("nbc", lambda data: b""),
        ("nbc", lambda data: data[: len(data) // 2]),
        ("nbc", lambda data: data[:200] + bytes(500) + data[700:]),
        ("nbi", lambda data: data[:20]),
    ]:
        (path,) = tmp_path.rglob(f"*.{suffix}")
        path.write_bytes(damage(path.read_bytes()))
        assert answer_and_whether_it_compiled(tmp_path) == (21, True)
    assert answer_and_whether_it_compiled(tmp_path) == (21, False)


@pytest.mark.parametrize("part", WITHOUT)
def test_kernels_work_without_a_private_part_of_numba(part, tmp_path):
    assert answer_and_whether_it_compiled(tmp_path, HIDING.format(WITHOUT[part])) == (21, True)


def test_real_kernels_work_as_plain_njit_functions(tmp_path):
    hiding = HIDING.format("\n".join(reversed(WITHOUT.values())))
    job = (
        "import toricdesign as td; print(td.robustness(td.full_factorial(2, 2, 2, 2, 2)).saturated)"
    )
    (tmp_path / "trial.py").write_text("import toricdesign.matroid.kernels.basis_walk")
    done = python("-c", hiding + job, folder=tmp_path)
    assert done.stdout == "556192\n", done.stderr
    assert "compiling" in done.stderr


def test_a_disabled_compiler_gets_one_clear_line(tmp_path):
    done = python("-m", "toricdesign", "circuits", "2^5", folder=tmp_path, NUMBA_DISABLE_JIT="1")
    assert done.returncode == 2
    assert done.stderr.count("\n") == 1 and "NUMBA_DISABLE_JIT" in done.stderr
