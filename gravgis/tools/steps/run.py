"""One call of a tool: its outputs, checked before any work, and its provenance."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gravgis.io.destinations import check_destination
from gravgis.io.provenance import provenance_record
from gravgis.runtime.errors import OutputError
from gravgis.runtime.reporting import recording, setting
from gravgis.tools.description import INPUT_KINDS, OUTPUT_KINDS, Description
from gravgis.tools.options.outputs import formats_of


@dataclass(frozen=True)
class Run:
    description: Description
    arguments: dict[str, Any]
    fitted: dict[str, Any]

    def path(self, name: str) -> Path | None:
        """An output's file, if the user asked for it."""
        given = self.arguments.get(name)
        return None if given is None else Path(given).expanduser()

    @property
    def layer(self) -> str | None:
        """The name of the main result's layer."""
        output = self.path("output")
        return self.arguments.get("layer") or (output.stem if output else None)

    @property
    def inputs(self) -> list[Any]:
        given = [
            self.arguments[p.name] for p in self.description.parameters if p.kind in INPUT_KINDS
        ]
        return [one for item in given for one in (item if isinstance(item, list) else [item])]

    def provenance(self) -> dict[str, Any]:
        return provenance_record(self.description.name, self.arguments, self.fitted)


_current: ContextVar[Run] = ContextVar("run")


def current_run() -> Run:
    return _current.get()


@contextmanager
def running(description: Description, arguments: dict[str, Any]) -> Iterator[None]:
    with recording() as fitted, setting(_current, Run(description, arguments, fitted)) as run:
        _check_outputs(run)
        yield


def _check_outputs(run: Run) -> None:
    # An open rasterio dataset gives its file as `name`.
    names = [getattr(one, "name", one) if hasattr(one, "closed") else one for one in run.inputs]
    inputs = [os.fspath(name) for name in names if isinstance(name, str | os.PathLike)]
    taken: dict[Path, str] = {}
    for parameter in run.description.parameters:
        path = run.path(parameter.name) if parameter.kind in OUTPUT_KINDS else None
        if path is None:
            continue
        formats = formats_of(parameter)
        if formats and path.suffix.lower().lstrip(".") not in formats:
            endings = ", ".join(f".{ending}" for ending in formats)
            raise OutputError(f"{parameter.flag} is {path}: end its name with one of {endings}.")
        if (other := taken.setdefault(path.resolve(), parameter.flag)) != parameter.flag:
            raise OutputError(f"{other} and {parameter.flag} are both {path}: name two files.")
        layer = run.layer if parameter.name == "output" else path.stem
        check_destination(path, layer, inputs, overwrite=bool(run.arguments.get("overwrite")))
