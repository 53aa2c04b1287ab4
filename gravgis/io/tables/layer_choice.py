"""Which of a file's layers or sheets is meant."""

from collections.abc import Sequence

from gravgis.io.sources import Source
from gravgis.runtime.errors import InputError


def choose_layer(source: Source, names: Sequence[str]) -> str:
    """The one that the source names, else the only one, else the one named after the file."""
    if not names:
        raise InputError(f"{source.path} holds no table or layer: check that it is the right file.")
    number = source.settings.get("layerid", "")
    if source.layer:
        found = [name for name in names if name.lower() == source.layer.lower()]
    elif number.isdecimal():
        found = list(names[int(number) :][:1])
    else:
        # A result that was renamed still has its by-products named after its main layer.
        main = [name for name in names if all(f"{n}_".startswith(f"{name}_") for n in names)]
        found = [name for name in names if name == source.path.stem] or main
    if not found:
        problem = f"has no layer {source.layer}" if source.layer else "holds several layers"
        raise InputError(
            f"{source.path} {problem}: name one of {', '.join(names)}, "
            f"as in '{source.path}|layername={names[0]}'."
        )
    return found[0]
