"""Finds the sample data, and copies them out."""

import shutil
from pathlib import Path

from gravgis.io.destinations import check_destination, replacing
from gravgis.runtime.errors import OutputError
from gravgis.runtime.reporting import note


def sample_path(name: str) -> Path:
    """A sample file: inside the installed package, or at the top of a checkout."""
    package = Path(__file__).resolve().parents[1]
    installed = package / "sample_data" / name
    return installed if installed.exists() else package.parent / "sample_data" / name


def copy_samples_to(folder: Path, *, overwrite: bool) -> None:
    files = [file for file in sample_path("README.md").parent.iterdir() if file.is_file()]
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise OutputError(
            f"Cannot make {folder} ({error.strerror}): name another folder."
        ) from None
    for file in files:
        check_destination(folder / file.name, None, [str(file)], overwrite=overwrite)
    for file in files:
        with replacing(folder / file.name) as temporary:
            shutil.copyfile(file, temporary)
    note(f"Copied {len(files)} sample files to {folder}.")
