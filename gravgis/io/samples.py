"""Finds the sample data."""

from pathlib import Path


def sample_path(name: str) -> Path:
    """A sample file: inside the installed package, or at the top of a checkout."""
    package = Path(__file__).resolve().parents[1]
    installed = package / "sample_data" / name
    return installed if installed.exists() else package.parent / "sample_data" / name
