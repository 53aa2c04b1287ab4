"""Runs algorithms as a script does."""

from gravgis_qgis.algorithm import ToolAlgorithm
from gravgis_qgis.descriptions import read_tool
from qgis import processing
from qgis.core import (
    QgsApplication,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingFeedback,
    QgsProcessingModelAlgorithm,
    QgsProperty,
)


class Recorder(QgsProcessingFeedback):
    def __init__(self, cancel_at=None):
        super().__init__()
        self.heard = {"notes": [], "warnings": [], "errors": [], "stages": [], "progress": []}
        self._cancel_at = cancel_at
        self.progressChanged.connect(self.heard["progress"].append)

    def pushInfo(self, text):
        self.heard["notes"].append(text)

    def pushWarning(self, text):
        self.heard["warnings"].append(text)

    def reportError(self, text, fatalError=False):
        self.heard["errors"].append(text)

    def setProgressText(self, text):
        self.heard["stages"].append(text)
        if self._cancel_at is not None and self._cancel_at in text:
            self.cancel()


def algorithm(tool):
    """A tool's name, a model's file, or a description that the plugin has never seen."""
    if isinstance(tool, dict):
        made = ToolAlgorithm(read_tool(tool))
        made.setProvider(QgsApplication.processingRegistry().providerById("gravgis"))
        made.initAlgorithm()
        return made
    if tool.endswith(".model3"):
        model = QgsProcessingModelAlgorithm()
        assert model.fromFile(tool)
        assert model.validate() == (True, []), model.validate()
        return model
    return f"gravgis:{tool}"


def decoded(value):
    """What JSON cannot hold comes as {"selected": layer id} or {"expression": text}."""
    if not isinstance(value, dict):
        return value
    if "selected" in value:
        return QgsProcessingFeatureSourceDefinition(value["selected"], True)
    return QgsProperty.fromExpression(value["expression"])


def run(tool, parameters, load=False, cancel_at=None):
    feedback = Recorder(cancel_at)
    values = {key: decoded(value) for key, value in parameters.items()}
    runner = processing.runAndLoadResults if load else processing.run
    results = runner(algorithm(tool), values, feedback=feedback)
    return feedback.heard | {k: v for k, v in results.items() if not k.startswith("CHILD_")}
