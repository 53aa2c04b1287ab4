"""The one way to compile a hot loop."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from gravgis.runtime.reporting import announce

F = TypeVar("F", bound=Callable[..., Any])

# Sums may be reordered so that they vectorise, but NaN and infinity keep their meaning.
_FAST_MATH = {"reassoc", "contract", "arcp", "nsz", "afn"}


def kernel(function: F) -> F:
    """Compile on first use and cache on disk. It frees the GIL, so tiles run on threads."""
    compile_ = numba.njit(cache=True, nogil=True, fastmath=_FAST_MATH, error_model="numpy")
    return cast("F", compile_(function))


def inlined(function: F) -> F:
    """A small function that is merged into the kernels calling it, so their loops vectorise."""
    compile_ = numba.njit(inline="always", fastmath=_FAST_MATH, error_model="numpy")
    return cast("F", compile_(function))


class _Announcer(event.Listener):  # type: ignore[misc]
    """Explains the pause of a first run, once."""

    announced = False

    def on_start(self, started: Any) -> None:
        ours = started.data["dispatcher"].py_func.__module__.startswith("gravgis.")
        if ours and not self.announced:
            self.announced = True
            announce("Compiling for this machine. This happens once; later runs start at once.")

    def on_end(self, ended: Any) -> None:
        """numba requires the method; the end needs no announcement."""


event.register("numba:compile", _Announcer())
