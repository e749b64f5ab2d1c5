"""The decorators of compiled kernels. Importing this imports numba, so small jobs do not.

Some private parts of numba make the kernels quicker to compile and to load. A version of numba may
lack any of them, and we then do without it: with none, a kernel is a plain `njit` function.
"""

import threading
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import Any

import numba
from numba.core import event
from numba.extending import intrinsic

from toricdesign.errors import InputError
from toricdesign.runtime import compile_clock
from toricdesign.runtime.kernel_cache import cache_on_disk
from toricdesign.runtime.progress import note

if numba.config.DISABLE_JIT:
    raise InputError("this job needs compiled kernels, but NUMBA_DISABLE_JIT is set. Unset it")

# No compiled function may allocate an array: its caller in Python makes its workspace. So numba's
# reference counts can be left out, which nearly halves the time to compile.
_LEAN = {"_nrt": False, "no_cfunc_wrapper": True}

_ours: set[Any] = set()


class _CompileNotice(event.Listener):
    """Says once why the first run is slow, and times it. Loading from the cache raises no event.

    Numba tells every listener of every function that it compiles, so this ignores all but ours.
    """

    said = threading.Event()

    def on_start(self, started: Any) -> None:
        if _is_ours(started):
            compile_clock.start()
            if not self.said.is_set():
                self.said.set()
                note("compiling this job's kernels; this takes some seconds, and they are kept")

    def on_end(self, ended: Any) -> None:
        if _is_ours(ended):
            compile_clock.stop()


def _is_ours(compiling: Any) -> bool:
    return isinstance(compiling.data, dict) and compiling.data.get("dispatcher") in _ours


event.register("numba:compile", _CompileNotice())


@cache
def _is_known(option: str) -> bool:
    """Whether this numba has an option. It would refuse an unknown one only when it compiles."""
    try:
        from numba.core.cpu import CPUTargetOptions
    except ImportError:
        return False
    return hasattr(CPUTargetOptions, option)


def _compiled(function: Callable[..., Any], optional: dict[str, bool], **options: bool) -> Any:
    known = {option: value for option, value in (_LEAN | optional).items() if _is_known(option)}
    compiled = numba.njit(error_model="numpy", **known, **options)(function)
    _ours.add(compiled)
    return compiled


def kernel(function: Callable[..., Any]) -> Any:
    """Compile a function that Python calls. It releases the GIL, and is cached on disk."""
    compiled = _compiled(function, {}, nogil=True)
    cache_on_disk(compiled)
    return compiled


def _for_kernels(function: Callable[..., Any], **options: bool) -> Any:
    """Compile a function once, where numba would again for each constant that it is called with."""
    compiled = _compiled(function, {"no_cpython_wrapper": True}, **options)
    with suppress(AttributeError):
        template_for, unliteral = compiled.get_call_template, numba.types.unliteral
        compiled.get_call_template = lambda kinds, keywords: template_for(
            tuple(map(unliteral, kinds)), keywords
        )
    return compiled


def step(function: Callable[..., Any]) -> Any:
    """Compile a function that only kernels call. It is cached as part of them."""
    return _for_kernels(function)


def inline(function: Callable[..., Any]) -> Any:
    """A step of a hot loop, which is merged into its callers."""
    return _for_kernels(function, forceinline=True)


def steering_step(function: Callable[..., Any]) -> Any:
    """A step whose floats only steer a search, so that sums may be reordered and vectorised.

    It is merged into its callers. A separate copy would round differently in the process that
    compiles it and in one that loads it, and the same seed would then find other fractions.
    """
    return _for_kernels(function, fastmath=True, forceinline=True)


@intrinsic
def stopped(_context: Any, flag: Any) -> Any:
    """Whether a stop flag is raised. The load is atomic, so it is never hoisted from a loop."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array = context.make_array(signature.args[0])(context, builder, arguments[0])
        value = builder.load_atomic(array.data, "monotonic", 1)
        return builder.icmp_unsigned("!=", value, value.type(0))

    return numba.types.boolean(flag), emit
