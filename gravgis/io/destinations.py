"""Whether a file may be written, and how to write it without risk to an earlier one."""

import os
import shutil
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from gravgis.runtime.errors import OutputError


def check_destination(
    path: Path, layer: str | None, inputs: Sequence[str], *, overwrite: bool
) -> None:
    """Refuse, before any work is done, an output that could not or must not be written."""
    if not path.parent.is_dir():
        raise OutputError(f"Cannot write {path}: the folder {path.parent} does not exist; make it.")
    if not path.exists():
        return
    if any(Path(source).exists() and path.samefile(source) for source in inputs):
        raise OutputError(f"{path} is an input of this run: choose another name for the output.")
    if not overwrite:
        raise OutputError(f"{path} exists: pass --overwrite to replace it, or choose another name.")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A temporary name that takes the file's place, with its side files, once the block ends."""
    try:
        folder = Path(tempfile.mkdtemp(prefix=".gravgis-", dir=path.parent))
        try:
            yield folder / path.name
            for written in folder.iterdir():
                os.replace(written, path.parent / written.name)  # noqa: PTH105
        finally:
            shutil.rmtree(folder, ignore_errors=True)
    except OutputError:
        raise
    except OSError as error:
        raise OutputError(f"Cannot write {path}: {error}. Choose another place.") from error
