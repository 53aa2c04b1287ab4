"""SciPy's LAPACK, called so that other threads run meanwhile.

The wrappers in scipy.linalg hold the GIL, which would put every tile's algebra on one core.
Matrices are C-ordered and lower triangular here, which LAPACK sees as upper triangular.
"""

import ctypes
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from scipy.linalg import cython_lapack

from gravgis.runtime.arrays import Floats


def factorise(matrix: Floats) -> Floats | None:
    """The Cholesky factor in the lower triangle, or None if there is none.

    The upper triangle is left as it was, and nothing here reads it.
    """
    factor = np.array(matrix, dtype=float, order="C")
    size = len(factor)
    failed = size and _call("dpotrf", b"U", size, factor, size)
    return None if failed or not np.isfinite(factor.diagonal()).all() else factor


def solve_triangular(factor: Floats, right: Floats, *, transposed: bool = False) -> Floats:
    """L⁻¹ times a vector or the columns of a matrix, or L⁻ᵀ times them."""
    solved = np.array(right, dtype=float, order="F")
    size = len(factor)
    if len(solved) != size:
        raise ValueError(f"{len(solved)} rows cannot be solved with a factor of {size}.")
    if solved.size:
        trans = b"N" if transposed else b"T"
        _call("dtrtrs", b"U", trans, b"N", size, solved.size // size, factor, size, solved, size)
    return solved


def precision(factor: Floats) -> Floats:
    """The lower triangle of the matrix's inverse, which a likelihood's gradient needs."""
    inverse = np.tril(factor)
    _call("dpotri", b"U", len(inverse), inverse, len(inverse))
    return inverse


def _call(name: str, *arguments: bytes | int | Floats) -> int:
    status = ctypes.c_int()
    _routine(name, len(arguments) + 1)(*map(_pointer, arguments), ctypes.byref(status))
    return status.value


def _pointer(argument: bytes | int | Floats) -> Any:
    if isinstance(argument, np.ndarray):
        return argument.ctypes.data
    return argument if isinstance(argument, bytes) else ctypes.byref(ctypes.c_int(argument))


@cache
def _routine(name: str, argument_count: int) -> Callable[..., None]:
    capsule, api = cython_lapack.__pyx_capi__[name], ctypes.pythonapi
    name_of = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)(("PyCapsule_GetName", api))
    address_of = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
        ("PyCapsule_GetPointer", api)
    )
    prototype = ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * argument_count)
    return prototype(address_of(capsule, name_of(capsule)))
