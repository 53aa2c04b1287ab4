"""The attraction of vertical columns, divided by Gρ, and so in metres.

The point is at the origin, with z up. Each formula gives an antiderivative in z, so a column
attracts by its value at the top less its value at the bottom: downwards, along x and along y.
"""

import math
from typing import Any, TypeAlias

from choclo.prism import kernel_e, kernel_n, kernel_u

from gravgis.runtime.compiled import inlined, kernel

Triple: TypeAlias = tuple[float, float, float]


@kernel
def position(site: Any, u: float, v: float) -> tuple[float, float]:
    """x and y of the place u columns and v rows from a site: see `Frames`."""
    a, q = site.linear, site.quadratic
    x = u * (a[0, 0] + q[0, 0] * u + q[0, 1] * v) + v * (a[0, 1] + q[0, 2] * v)
    y = u * (q[1, 0] * u + q[1, 1] * v) + v * (a[1, 1] + q[1, 2] * v)
    return x, y


@kernel
def prism(plan: tuple[float, float, float, float], z: float, sideways: bool) -> Triple:
    """Exact, for a rectangle given by its centre and half sides (Nagy et al. 2000, by Choclo)."""
    x, y, half_x, half_y = plan
    down = along_x = along_y = 0.0
    for corner in range(4):
        sign_x, sign_y = 1 - 2 * (corner // 2), 1 - 2 * (corner % 2)
        at_x, at_y, sign = x + sign_x * half_x, y + sign_y * half_y, sign_x * sign_y
        distance = math.sqrt(at_x * at_x + at_y * at_y + z * z)
        down -= sign * kernel_u(at_x, at_y, z, distance)
        if sideways:
            along_x += sign * kernel_e(at_x, at_y, z, distance)
            along_y += sign * kernel_n(at_x, at_y, z, distance)
    return down, along_x, along_y


@kernel
def line(x: float, y: float, z: float) -> Triple:
    """For a unit area at x, y: 1/l, and xz/(ρ²l) and yz/(ρ²l), with ρ² = x² + y²."""
    flat2 = x * x + y * y
    inverse = 1 / math.sqrt(flat2 + z * z)
    return inverse, x * z * inverse / flat2, y * z * inverse / flat2


@inlined
def sheet(x: float, y: float, z: float, plan: Triple, relief: Triple) -> Triple:
    """The mean of `line` over a rough patch, by its Taylor series to second order.

    x, y, z is the patch's centroid. `plan` holds the covariances xx, xy, yy of its surface's
    points, and `relief` xz, yz, zz. The first-order terms vanish at the centroid.
    """
    (xx, xy, yy), (xz, yz, zz) = plan, relief
    flat2 = x * x + y * y
    per_flat2, per_l2 = 1 / flat2, 1 / (flat2 + z * z)
    per_l = math.sqrt(per_l2)
    per_l3 = per_l * per_l2
    plan_x, plan_y = xx * x + xy * y, xy * x + yy * y
    plan_radial, relief_radial = plan_x * x + plan_y * y, xz * x + yz * y
    radial = plan_radial + z * (2 * relief_radial + zz * z)
    down = per_l + per_l3 * (1.5 * radial * per_l2 - 0.5 * (xx + yy + zz))
    # q = z/(ρ²l), with its first and second derivatives by ρ².
    q, falloff = z * per_l * per_flat2, per_flat2 + 0.5 * per_l2
    q1, q2 = -q * falloff, q * (falloff * falloff + per_flat2 * per_flat2 + 0.5 * per_l2 * per_l2)
    outward = q + q1 * (xx + yy) + 2 * q2 * plan_radial
    outward -= per_l3 * per_l2 * (3 * relief_radial + 1.5 * zz * z)
    along_x = x * outward + 2 * q1 * plan_x + xz * per_l3
    along_y = y * outward + 2 * q1 * plan_y + yz * per_l3
    return down, along_x, along_y
