"""A tool's description, read from its typed signature and its docstring."""

import inspect
import types
import typing
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Annotated, Any, Literal, TypeAlias

Kind: TypeAlias = Literal[
    "number",
    "integer",
    "flag",
    "text",
    "choice",
    "distance",  # text with a unit, such as 2arcmin
    "bounds",
    "crs",
    "column",  # of the input that `Param.parent` names
    "points",
    "polygons",
    "raster",
    "layer",  # points, lines, polygons, a table or a raster
    "file",
    "number_or_raster",
    "number_or_column",
    "output_layer",
    "output_raster",
    "output_file",
    "output_plot",
]
INPUT_KINDS = frozenset({"points", "polygons", "raster", "layer", "file", "number_or_raster"})
OUTPUT_KINDS = frozenset({"output_layer", "output_raster", "output_file", "output_plot"})
_PLAIN_KINDS: dict[Any, Kind] = {float: "number", int: "integer", bool: "flag", str: "text"}


@dataclass(frozen=True)
class Param:
    """What a type cannot say about a parameter. It goes inside `Annotated`."""

    label: str
    """A few words for a form."""
    help: str
    """A sentence or two, with the unit."""
    kind: Kind | None = None
    """Needed unless the type is float, int, bool, str or a Literal."""
    advanced: bool = False
    many: bool = False
    """Whether it takes a list."""
    parent: str | None = None
    """The input whose columns it names; the first argument unless said."""
    minimum: float | None = None
    maximum: float | None = None
    choices: tuple[str, ...] = ()
    """Taken from a Literal type."""
    formats: tuple[str, ...] = ()
    """The extensions of an output, where they are not its kind's usual ones."""
    default: Any = None
    """For a key of a TypedDict; a named parameter has its default in the signature."""


@dataclass(frozen=True)
class Parameter:
    name: str
    kind: Kind
    positional: bool
    required: bool
    default: Any
    about: Param

    @property
    def flag(self) -> str:
        """How the command line, and so every message, spells it."""
        return self.name.upper() if self.positional else "--" + self.name.replace("_", "-")


@dataclass(frozen=True)
class Description:
    name: str
    title: str
    group: str
    summary: str
    details: str
    parameters: tuple[Parameter, ...]

    @property
    def command(self) -> str:
        return self.name.replace("_", "-")


def describe(function: Callable[..., Any], title: str, group: str) -> Description:
    summary, _, details = (inspect.getdoc(function) or "").partition("\n\n")
    parameters = tuple(_parameters(function))
    return Description(function.__name__, title, group, summary, details, parameters)


def _parameters(function: Callable[..., Any]) -> Iterator[Parameter]:
    for item in inspect.signature(function).parameters.values():
        if item.kind is item.VAR_KEYWORD:
            (shared,) = typing.get_args(item.annotation)
            for name, annotation in shared.__annotations__.items():
                kind, about = _read(name, annotation)
                yield Parameter(name, kind, False, False, about.default, about)
        else:
            kind, about = _read(item.name, item.annotation)
            required = item.default is item.empty
            default = None if required else item.default
            positional = item.kind is not item.KEYWORD_ONLY
            yield Parameter(item.name, kind, positional, required, default, about)


def _read(name: str, annotation: Any) -> tuple[Kind, Param]:
    """The kind and the Param of `Annotated[type, Param(...)]`, with or without `| None`."""
    annotated = _members(annotation)[0]
    if typing.get_origin(annotated) is not Annotated:
        raise TypeError(f"The tool parameter {name!r} needs Annotated[..., Param(...)].")
    base, about = annotated.__origin__, annotated.__metadata__[-1]
    choices = about.choices or _literals(base)
    kind = about.kind or ("choice" if choices else _PLAIN_KINDS[_members(base)[0]])
    return kind, replace(about, choices=choices)


def _members(annotation: Any) -> list[Any]:
    if typing.get_origin(annotation) in (typing.Union, types.UnionType):
        return [member for member in typing.get_args(annotation) if member is not type(None)]
    return [annotation]


def _literals(annotation: Any) -> tuple[str, ...]:
    if typing.get_origin(annotation) is Literal:
        return typing.get_args(annotation)
    nested = (value for argument in typing.get_args(annotation) for value in _literals(argument))
    return tuple(dict.fromkeys(nested))
