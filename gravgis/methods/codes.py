"""How a cell's mean was made: the codes of DMAAC (1973), and ours for the other methods."""

METHOD_NAMES = {
    "3": "Bouguer anomaly map",
    "4": "free-air anomaly map",
    "6": "geophysical correlation",
    "8": "interpolated or extrapolated",
    "9": "received from another organisation",
    "A": "average of smaller quads",
    "M": "modified average",
    "C": "collocation of the area mean",
    "S": "satellite altimetry",
}

METHOD_NUMBERS = {code: int(code, 36) for code in METHOD_NAMES}
"""A raster band holds numbers, so a letter is stored as its base-36 digit: A is 10, M is 22."""
