"""Runs in QGIS, by `--code`: answers the requests of desktop.py until their pipe closes."""

import importlib
import json
import os
import sys
import traceback

from qgis.core import QgsProcessingException
from qgis.PyQt.QtCore import QTimer


def answer(request):
    name, arguments, keywords = json.loads(request)
    module, _, function = name.partition(".")
    try:
        called = getattr(importlib.import_module(f"inside.{module}"), function)
        return json.dumps(["done", called(*arguments, **keywords)])
    except QgsProcessingException as error:
        return json.dumps(["refused", str(error)])
    except Exception:
        return json.dumps(["failed", traceback.format_exc()])


def serve():
    requests, answers, folder = json.loads(os.environ["TEST_CHANNEL"])
    sys.dont_write_bytecode = True
    sys.path.append(folder)
    with os.fdopen(requests) as incoming, os.fdopen(answers, "w") as outgoing:
        for request in incoming:
            print(answer(request), file=outgoing, flush=True)
    os._exit(0)


QTimer.singleShot(0, serve)
