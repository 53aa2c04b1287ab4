"""The `tool` decorator, and the list of tools."""

import functools
import inspect
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import Any, Literal, ParamSpec, TypeAlias, TypeVar

from gravgis.tools.arguments import checked
from gravgis.tools.description import Description, describe

P = ParamSpec("P")
R = TypeVar("R")
Group: TypeAlias = Literal["Area means", "Stations", "Remove and restore", "Analysis"]

_described: dict[str, Description] = {}


def tool(title: str, group: Group) -> Callable[[Callable[P, R]], Callable[P, R]]:
    """Make a function a tool.

    Before its body runs, the arguments are checked, every shared option has its default, and
    the outputs are known to be writable.
    """

    def decorate(function: Callable[P, R]) -> Callable[P, R]:
        description = _described[function.__name__] = describe(function, title, group)
        signature = _spelled_out(function, description)
        body: Callable[..., R] = function

        @functools.wraps(function)
        def run_tool(*args: P.args, **kwargs: P.kwargs) -> R:
            from gravgis.tools.steps.run import running

            given = signature.bind(*args, **kwargs).arguments
            values = {p.name: checked(p, given.get(p.name)) for p in description.parameters}
            with running(description, values):
                return body(**values)

        run_tool.__signature__ = signature  # type: ignore[attr-defined]
        return run_tool

    return decorate


def _spelled_out(function: Callable[..., Any], description: Description) -> inspect.Signature:
    """The signature with each shared option as a keyword of its own, for `help` and editors."""
    signature = inspect.signature(function)
    own = [p for p in signature.parameters.values() if p.kind is not p.VAR_KEYWORD]
    shared = [
        inspect.Parameter(p.name, inspect.Parameter.KEYWORD_ONLY, default=p.default)
        for p in description.parameters
        if p.name not in {item.name for item in own}
    ]
    plain = [p.replace(annotation=p.empty) for p in own]
    return signature.replace(parameters=plain + shared)


def tool_names() -> list[str]:
    """Each module of `gravgis.tools.functions` holds the tool of its name."""
    modules = (Path(__file__).parent / "functions").glob("[a-z]*.py")
    return sorted(module.stem for module in modules)


def load_tool(name: str) -> Callable[..., Any]:
    function: Callable[..., Any] = getattr(import_module(f"gravgis.tools.functions.{name}"), name)
    return function


def description_of(which: str | Callable[..., Any]) -> Description:
    """Of a tool, or of the tool of that name."""
    return _described[(load_tool(which) if isinstance(which, str) else which).__name__]
