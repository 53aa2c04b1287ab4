"""Makes reference_model.gfc.gz: EGM96 (NASA GSFC and NIMA; public domain) cut at degree 70.

Usage: python sample_data/recipes/reference_model.py EGM96.gfc
"""

import gzip
import sys
from pathlib import Path

from gravgis.io.icgem import read_icgem

DEGREE = 70


def main(source: str) -> None:
    model = read_icgem(source, DEGREE)
    lines = [
        f"EGM96 (Lemoine et al. 1998, NASA GSFC and NIMA), cut at degree {DEGREE} and rounded.",
        "begin_of_head",
        "product_type gravity_field",
        f"modelname EGM96_to_{DEGREE}",
        f"earth_gravity_constant {model.gm:.10e}",
        f"radius {model.radius_m}",
        f"max_degree {DEGREE}",
        "errors no",
        "tide_system tide_free",
        "end_of_head",
    ]
    for degree in range(DEGREE + 1):
        digits = 9 if degree <= 4 else 4
        for order, value in enumerate(model.coefficients[degree, : degree + 1]):
            lines.append(f"gfc {degree} {order} {value.real:.{digits}e} {value.imag:.{digits}e}")
    packed = gzip.compress("\n".join([*lines, ""]).encode(), mtime=0)
    (Path(__file__).parents[1] / "reference_model.gfc.gz").write_bytes(packed)


if __name__ == "__main__":
    main(sys.argv[1])
