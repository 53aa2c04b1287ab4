"""Runs the engine, and passes what it says to Processing's log and progress bar."""

from __future__ import annotations

import json
import re
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingException, QgsProcessingFeedback

from .descriptions import Tool
from .process import run_program


@dataclass(frozen=True)
class Written:
    """A layer, table or grid that the engine wrote."""

    path: Path
    layer: str | None
    by_product: str
    """Its name, or nothing for an output that was asked for."""


class Conversation:
    def __init__(self, tool: Tool, feedback: QgsProcessingFeedback) -> None:
        self._tool, self._feedback = tool, feedback
        self._stage = ""
        self._error: str | None = None
        self._stray: deque[str] = deque(maxlen=1)
        self.account: list[str] = []
        """The notes and warnings."""
        self.written: list[Written] = []

    def run(self, engine: Path, arguments: Sequence[str]) -> None:
        command = [self._tool.command, *arguments]
        shown = (f'"{part}"' if re.search(r"[\s|]", part) else part for part in command)
        self._feedback.pushCommandInfo(f"gravgis {' '.join(shown)}")
        try:
            code = run_program(
                [str(engine), "--json", *command], self._hear, self._feedback.isCanceled
            )
        except OSError as error:
            raise QgsProcessingException(f"{engine} could not be started: {error}") from error
        if code and self._error:
            raise QgsProcessingException(self._with_labels(self._error))
        if code:
            raise QgsProcessingException(
                f"The gravgis engine stopped unexpectedly (exit code {code}); "
                f"it may have run out of memory. {''.join(self._stray)}".strip()
            )

    def _hear(self, line: str) -> None:
        event = _event(line)
        kind = event.get("type")
        if kind == "progress":
            if event["label"] != self._stage:
                self._stage = event["label"]
                self._feedback.setProgressText(self._stage)
            self._feedback.setProgress(100 * event["done"] / max(event["total"], 1))
        elif kind == "note":
            self.account.append(event["message"])
            self._feedback.pushInfo(event["message"])
        elif kind == "warning":
            self.account.append(f"Warning: {event['message']}")
            self._feedback.pushWarning(self._with_labels(event["message"]))
        elif kind == "error":
            self._error = event["message"]
        elif kind == "written":
            self.written.append(Written(Path(event["path"]), event["layer"], event["key"]))
        else:
            self._stray.append(line)
            self._feedback.pushConsoleInfo(line)

    def _with_labels(self, message: str) -> str:
        """The engine names options as the command line does; say which widgets those are."""
        named = [
            f"{parameter.flag} is “{parameter.label}”"
            for parameter in self._tool.parameters
            if not parameter.positional and re.search(rf"{parameter.flag}(?![\w-])", message)
        ]
        return f"{message} (In the form, {', '.join(named)}.)" if named else message


def _event(line: str) -> dict[str, Any]:
    try:
        event = json.loads(line)
    except ValueError:
        return {}
    return event if isinstance(event, dict) else {}
