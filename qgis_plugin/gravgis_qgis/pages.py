"""The HTML that the plugin shows: a tool's help, and the account in a run's report."""

from __future__ import annotations

import html
import re
from pathlib import Path

from .descriptions import Tool


def help_page(tool: Tool) -> str:
    """The tool's docstring, with options named as the form names them."""
    labels = {p.flag: f"“{p.label}”" for p in tool.parameters if not p.positional}
    paragraphs = [f"<b>{html.escape(tool.summary)}</b>"]
    details = [part for part in tool.details.split("\n\n") if not part.startswith("In Python")]
    methods = [f"Method: {p.help}" for p in tool.parameters if p.name == "method"]
    for paragraph in (*details[:-1], *methods, *details[-1:]):
        text = re.sub(r"`?(--[a-z][a-z-]*)`?", lambda m: labels.get(m[1], m[0]), paragraph)
        text = re.sub(r"`([^`]+)`", r"<code>\1</code>", html.escape(text))
        text = re.sub(r"\n\s*[-*] ", "<br>• ", "\n" + text.replace("\b", "")).removeprefix("<br>")
        paragraphs.append(re.sub(r"^(Sources?:|Method:)", r"<i>\1</i>", " ".join(text.split())))
    # QGIS makes a paragraph of each line.
    return "\n".join(filter(None, paragraphs))


def add_account(report: Path, account: list[str]) -> None:
    """Put what the engine said below the figure, for the Results Viewer."""
    text = html.escape("\n".join(account))
    with report.open("a", encoding="utf-8") as page:
        page.write(f'<pre style="white-space:pre-wrap">{text}</pre>\n')
