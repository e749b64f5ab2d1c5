"""The decorators of compiled kernels. Importing this imports numba, so small jobs do not."""

import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numba
from numba.core import event
from numba.extending import intrinsic

from toricdesign.runtime import compile_clock
from toricdesign.runtime.kernel_cache import KernelCache
from toricdesign.runtime.progress import note


class _CompileNotice(event.Listener):
    """Says once why the first run is slow, and times it. Loading from the cache raises no event."""

    said = threading.Event()

    def on_start(self, started: Any) -> None:
        compile_clock.start()
        ours = started.data["dispatcher"].__module__.startswith("toricdesign")
        if ours and not self.said.is_set():
            self.said.set()
            note("compiling kernels for this machine; this takes some seconds, the first time only")

    def on_end(self, ended: Any) -> None:
        compile_clock.stop()


event.register("numba:compile", _CompileNotice())


def _compiled(function: Callable[..., Any], **options: bool) -> Any:
    """No compiled function may allocate an array: its caller in Python makes its workspace.

    So numba's reference counts are left out, which nearly halves the time to compile.
    """
    return numba.njit(error_model="numpy", _nrt=False, no_cfunc_wrapper=True, **options)(function)


def kernel(function: Callable[..., Any]) -> Any:
    """Compile a function that Python calls. It releases the GIL, and is cached on disk."""
    compiled = _compiled(function, nogil=True)
    with suppress(RuntimeError):  # No folder can be written to, so each process compiles.
        compiled._cache = KernelCache(function)
    return compiled


def _for_kernels(function: Callable[..., Any], **options: bool) -> Any:
    """Compile a function once, where numba would again for each constant that it is called with."""
    compiled = _compiled(function, no_cpython_wrapper=True, **options)
    template_for = compiled.get_call_template
    compiled.get_call_template = lambda kinds, keywords: template_for(
        tuple(map(numba.types.unliteral, kinds)), keywords
    )
    return compiled


def step(function: Callable[..., Any]) -> Any:
    """Compile a function that only kernels call. It is cached as part of them."""
    return _for_kernels(function)


def inline(function: Callable[..., Any]) -> Any:
    """A step of a hot loop, which is merged into its callers."""
    return _for_kernels(function, forceinline=True)


def steering_step(function: Callable[..., Any]) -> Any:
    """A step whose floats only steer a search, so that sums may be reordered and vectorised."""
    return _for_kernels(function, fastmath=True)


@intrinsic
def stopped(_context: Any, flag: Any) -> Any:
    """Whether a stop flag is raised. The load is atomic, so it is never hoisted from a loop."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array = context.make_array(signature.args[0])(context, builder, arguments[0])
        value = builder.load_atomic(array.data, "monotonic", 1)
        return builder.icmp_unsigned("!=", value, value.type(0))

    return numba.types.boolean(flag), emit
