"""Finds the `gravgis` program that matches this plugin."""

from __future__ import annotations

import os
import shutil
from pathlib import Path

from qgis.core import QgsApplication, QgsProcessingException, QgsSettings

from .descriptions import PLUGIN_FOLDER, VERSION
from .process import answer_of

SETTING = "gravgis/engine"
SOURCE = PLUGIN_FOLDER / "engine_source"
_REMEDY = "Choose Plugins > gravgis > Set up engine."

_versions: dict[tuple[Path, int], str] = {}


def profile_folder() -> Path:
    """The plugin's place in the QGIS profile, which an upgrade of the plugin leaves alone."""
    return Path(QgsApplication.qgisSettingsDirPath()) / "gravgis"


def own_environment() -> Path:
    return profile_folder() / "engine"


def program_in(environment: Path, name: str) -> Path:
    return environment / (f"Scripts/{name}.exe" if os.name == "nt" else f"bin/{name}")


def chosen_engine() -> str:
    """The program that the user named, if any."""
    return str(QgsSettings().value(SETTING, "") or "")


def version_of(program: Path) -> str | None:
    """None for anything but a working gravgis."""
    if not program.is_file():
        return None
    identity = (program, program.stat().st_mtime_ns)
    if identity not in _versions:
        for line in answer_of([str(program), "--version"]):
            if line.startswith("gravgis "):
                _versions[identity] = line.removeprefix("gravgis ")
    return _versions.get(identity)


def find_engine() -> Path:
    """The setting's program; without one, that on PATH, else that of the plugin's environment."""
    if chosen := chosen_engine():
        candidates = [Path(chosen)]
    else:
        places = [shutil.which("gravgis"), program_in(own_environment(), "gravgis")]
        candidates = [Path(place) for place in places if place and Path(place).exists()]
    if not candidates:
        raise QgsProcessingException(f"The gravgis engine is not installed. {_REMEDY}")
    for program in candidates:
        if version_of(program) == VERSION:
            return program
    program = candidates[0]
    if (version := version_of(program)) is None:
        raise QgsProcessingException(f"{program} is not a working gravgis engine. {_REMEDY}")
    raise QgsProcessingException(
        f"The engine {program} is gravgis {version}, but this plugin needs {VERSION}. {_REMEDY}"
    )
