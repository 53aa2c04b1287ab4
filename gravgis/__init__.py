"""Mean gravity anomalies, grids and points, each with an honest standard error."""

from typing import Any

from gravgis.runtime.errors import (
    CovarianceError,
    GravgisError,
    GravgisWarning,
    InputError,
    OptionError,
    OutputError,
)


def __getattr__(name: str) -> Any:
    from gravgis.tools.registry import load_tool, tool_names

    if name in tool_names():
        return load_tool(name)
    raise AttributeError(name)
