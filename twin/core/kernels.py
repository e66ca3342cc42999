"""Loops over samples, compiled by Numba. They run outside Python's lock, so threads share them out.

JAX suits the models, whose shapes are fixed. An analysis gets records of any length, and JAX would compile
for each. A kernel is compiled once after installation, and kept beside Python's own bytecode.

Numba notices an edit only to the kernel's own file. So a kernel calls plain functions and reads constants
of that file alone, and takes everything else as an argument. Indices are not checked, unless
`NUMBA_BOUNDSCHECK=1` is set when it is compiled. An index cast to `np.uint64` cannot count from the end,
which lets its loop run in vectors.
"""

import threading
from collections.abc import Callable
from contextlib import suppress
from functools import cache, wraps
from types import FunctionType
from typing import Annotated, Any, TypeVar, cast

import numpy as np

from twin.core.progress import track

Floats = Annotated[np.ndarray, "float64", 1]
Rows = Annotated[np.ndarray, "float64", 2]
Indices = Annotated[np.ndarray, "int64", 1]
Function = TypeVar("Function", bound=Callable[..., Any])

_ARITHMETIC: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract", "reassoc"}}
"""Division by zero gives infinity, and sums may be taken in vectors. NaN keeps its meaning."""
_OPTIONS: dict[str, Any] = _ARITHMETIC | {"nogil": True, "no_cfunc_wrapper": True}
_compiling = threading.Lock()
_declared: list[Any] = []
_compiled: dict[Any, Any] = {}


def kernel(function: Function) -> Function:
    """`function`, compiled at its first call. Its arguments are plain numbers or the arrays named above.

    Each is converted to its declared type, so that there is only ever one version to compile.
    """
    _declared.append(function)
    kinds = _kinds(function)

    @wraps(function)
    def call(*arguments: Any) -> Any:
        if function not in _compiled:
            load()
        return _compiled[function](*map(_converted, arguments, kinds))

    return cast(Function, call)


def load() -> None:
    """Make every kernel that has been imported ready to call."""
    with _compiling:
        waiting = [function for function in _declared if function not in _compiled]
        for function in track(waiting, "Compiling the analysis, which is done once", announced=False):
            _compiled[function] = _compile(function)
    _keep_heap()


def _keep_heap() -> None:
    """Have arrays of a few megabytes reuse memory, which saves a quarter of an analysis on Linux.

    The C library returns freed memory to the system, and faults each page in again, once there is twice as
    much as its largest freed block of up to 32 MiB. So free one such block; it is never touched.
    """
    np.empty(2**25 - 2**16, np.uint8)


def _kinds(function: Any) -> list[Any]:
    return [kind for name, kind in function.__annotations__.items() if name != "return"]


def _converted(value: Any, kind: Any) -> Any:
    if isinstance(kind, type):
        return kind(value)
    array = np.ascontiguousarray(value, kind.__metadata__[0])
    return array if array.flags.behaved else array.copy()


def _compile(function: Any) -> Any:
    import numba

    def declared(kind: Any) -> Any:
        if isinstance(kind, type):
            return numba.typeof(kind())
        name, axes = kind.__metadata__
        return numba.types.Array(getattr(numba, name), axes, "C")

    _admit_helpers(function)
    signature = tuple(map(declared, _kinds(function)))
    with suppress(Exception):  # There may be no folder to write to, or a damaged file in it.
        return numba.njit(signature, cache=True, **_OPTIONS)(function)
    with suppress(Exception):
        numba.njit(cache=True)(function).recompile()  # Which empties its cache.
    return numba.njit(signature, **_OPTIONS)(function)


def _admit_helpers(function: Any) -> None:
    for name in function.__code__.co_names:
        helper = function.__globals__.get(name)
        if isinstance(helper, FunctionType) and helper.__module__ == function.__module__:
            _admit(helper)


@cache
def _admit(helper: Any) -> None:
    from numba.extending import register_jitable

    register_jitable(_nrt=False, **_ARITHMETIC)(helper)  # It makes no array, so it need count no references.
    _admit_helpers(helper)
