"""The "Set up engine" window."""

from __future__ import annotations

import threading
from pathlib import Path

from qgis.core import QgsProcessingException, QgsProcessingFeedback, QgsSettings
from qgis.gui import QgsFileWidget
from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtGui import QShowEvent
from qgis.PyQt.QtWidgets import (
    QDialog,
    QDialogButtonBox,
    QFormLayout,
    QGroupBox,
    QLabel,
    QPlainTextEdit,
    QProgressBar,
    QPushButton,
    QVBoxLayout,
    QWidget,
)

from .descriptions import VERSION
from .engine import SETTING, chosen_engine, find_engine
from .installer import install_engine, python_problem, qgis_python
from .process import Cancelled

_ABOUT = (
    "The tools run in an engine with a Python environment of its own, in your QGIS profile. "
    "Installing it downloads its libraries, takes about 1.2 GB of disk, and changes nothing else."
)


class _LoggedFeedback(QgsProcessingFeedback):
    """Carries the installer's lines from its thread to the window."""

    said = pyqtSignal(str)

    def pushConsoleInfo(self, line: str) -> None:
        self.said.emit(line)

    def setProgressText(self, text: str) -> None:
        self.said.emit(text)


class SetupDialog(QDialog):
    ended = pyqtSignal(str)
    """The installation is over: why it failed, or nothing."""

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle("Set up the gravgis engine")
        self.resize(640, 480)
        self._feedback: _LoggedFeedback | None = None
        self.status = _paragraph("")
        self.status.setStyleSheet("font-weight: bold")
        self.python, self.program = QgsFileWidget(), QgsFileWidget()
        self.install_button = QPushButton("Install engine")
        self.progress = QProgressBar()
        self.log = QPlainTextEdit()
        self.log.setReadOnly(True)
        self._lay_out()
        self.install_button.clicked.connect(self._install_or_cancel)
        self.ended.connect(self._on_ended)
        self.program.setFilePath(chosen_engine())
        self.program.fileChanged.connect(self._choose_program)
        self.python.setFilePath(str(qgis_python() or ""))

    def _lay_out(self) -> None:
        own = QGroupBox("Install the engine")
        form = QFormLayout(own)
        form.addRow(_paragraph(_ABOUT))
        form.addRow("Python 3.11 or newer", self.python)
        form.addRow(self.install_button, self.progress)
        form.addRow(self.log)
        other = QGroupBox("Or use an engine that you have")
        QFormLayout(other).addRow("gravgis program", self.program)
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Close)
        buttons.rejected.connect(self.reject)
        layout = QVBoxLayout(self)
        for part in (self.status, own, other, buttons):
            layout.addWidget(part)

    def showEvent(self, event: QShowEvent) -> None:
        if self._feedback is None and not event.spontaneous():
            python = self.python.filePath()
            unknown = "QGIS's Python was not found: choose one."
            self._show_status((python_problem(Path(python)) or "") if python else unknown)
        super().showEvent(event)

    def reject(self) -> None:
        if self._feedback is not None:
            self._feedback.cancel()
        super().reject()

    def _show_status(self, otherwise: str = "") -> None:
        try:
            self.status.setText(f"Ready: gravgis {VERSION} at {find_engine()}")
        except QgsProcessingException as problem:
            cause = str(problem).partition(" Choose Plugins")[0]
            self.status.setText(f"{cause} {otherwise}".strip())

    def _choose_program(self, path: str) -> None:
        QgsSettings().setValue(SETTING, path.strip())
        self._show_status()

    def _install_or_cancel(self) -> None:
        if self._feedback is not None:
            self._feedback.cancel()
            return
        feedback = self._feedback = _LoggedFeedback()
        feedback.said.connect(self.log.appendPlainText)
        feedback.progressChanged.connect(self._show_progress)
        self.log.clear()
        self.status.setText("Installing the engine. This takes a few minutes.")
        self.install_button.setText("Cancel")
        python = Path(self.python.filePath())
        threading.Thread(target=self._install, args=(python, feedback), daemon=True).start()

    def _show_progress(self, percent: float) -> None:
        self.progress.setValue(round(percent))

    def _install(self, python: Path, feedback: QgsProcessingFeedback) -> None:
        try:
            install_engine(python, feedback)
        except Cancelled:
            self.ended.emit("Cancelled: nothing was changed.")
        except QgsProcessingException as problem:
            self.ended.emit(str(problem))
        except OSError as problem:
            self.ended.emit(f"The engine's folder cannot be written ({problem}).")
        else:
            self.ended.emit("")

    def _on_ended(self, failure: str) -> None:
        self._feedback = None
        self.install_button.setText("Install engine")
        if failure:
            self.progress.reset()
            self.status.setText(failure)
        else:
            # A program named earlier would hide the new engine.
            self.program.setFilePath("")
            self._choose_program("")


def _paragraph(text: str) -> QLabel:
    label = QLabel(text)
    label.setTextFormat(Qt.TextFormat.PlainText)
    label.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
    label.setWordWrap(True)
    return label
