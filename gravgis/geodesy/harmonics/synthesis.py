"""A potential and its gradient at many points, at a cost that barely grows with their number.

ducc0 sums the Legendre series along parallels. A field of bounded degree is then a polynomial,
to one part in a million, over a patch a few wavelengths wide and thick, so it is summed at a
patch's Chebyshev nodes and interpolated to the points inside.
"""

import math

import ducc0
import numpy as np
from numpy.polynomial import chebyshev

from gravgis.geodesy.harmonics.model import HarmonicModel
from gravgis.runtime.arrays import Floats
from gravgis.runtime.grouping import groups

_NODES = 28
_PATCH_RADIANS_TIMES_DEGREE = 26.0
_WIDEST_PATCH = math.pi / 12
_TOLERANCE = 1e-6
_BANDS_AT_ONCE = 4
_POINTS_AT_ONCE = 2048


class Synthesis:
    """Its results have a first axis of four: T, ∂T/∂r, and T's slopes north and east (SI)."""

    def __init__(self, model: HarmonicModel, *, gradient: bool = True) -> None:
        """Without the gradient, that axis holds T alone."""
        self.max_degree = model.max_degree
        self.components = 4 if gradient else 1
        self._gm, self._radius_m = model.gm, model.radius_m
        order, self._degree = np.triu_indices(model.max_degree + 1)
        # ducc0's harmonics are orthonormal and complex, with the Condon-Shortley phase.
        scale = np.where(order == 0, math.sqrt(4 * math.pi), math.sqrt(2 * math.pi))
        self._alm = model.coefficients[self._degree, order].conj() * scale * (1 - 2 * (order % 2))

    def along_parallels(self, colatitude: Floats, radius_m: Floats) -> Floats:
        """Fourier coefficients aₘ on each parallel: the field there is Re Σ aₘ exp(imλ)."""
        levels = self._levels(np.log(radius_m))
        weights = levels.weights(np.log(radius_m))
        series = np.zeros((self.components, len(colatitude), self.max_degree + 1), complex)
        for weight, level in zip(weights.T, levels.nodes, strict=True):
            series += weight[:, None] * self._on_sphere(colatitude, math.exp(level))
        return series

    def at(self, longitude: Floats, colatitude: Floats, radius_m: Floats) -> Floats:
        """At geocentric points, with angles in radians."""
        count = math.ceil(
            math.pi * max(self.max_degree / _PATCH_RADIANS_TIMES_DEGREE, 1 / _WIDEST_PATCH)
        )
        width, longitude = math.pi / count, longitude % (2 * math.pi)
        level = np.log(radius_m)
        shell = np.floor((level - level.min(initial=np.inf)) * (self.max_degree + 2) / 3)
        band = np.minimum(colatitude // width, count - 1).astype(int)
        found = np.empty((self.components, len(longitude)))
        for batch in groups(shell.astype(int) * count + band // _BANDS_AT_ONCE):
            levels = self._levels(level[batch])
            bands = [batch[members] for members in groups(band[batch])]
            rows = [_Axis(band[b[0]] * width, (band[b[0]] + 1) * width, _NODES) for b in bands]
            parallels = np.concatenate([axis.nodes for axis in rows])
            series = np.stack([self._on_sphere(parallels, math.exp(u)) for u in levels.nodes], 1)
            for index, (members, down) in enumerate(zip(bands, rows, strict=True)):
                found[:, members] = self._in_band(
                    np.ascontiguousarray(series[:, :, index * _NODES : (index + 1) * _NODES]),
                    (down, _Axis(0.0, width, _NODES), levels),
                    (colatitude[members], longitude[members], level[members]),
                )
        return found

    def _in_band(
        self,
        series: Floats,
        axes: tuple["_Axis", "_Axis", "_Axis"],
        points: tuple[Floats, Floats, Floats],
    ) -> Floats:
        (down, across, levels), (colatitude, longitude, level) = axes, points
        orders = np.arange(self.max_degree + 1)
        waves = np.exp(-1j * np.outer(across.nodes, orders))
        patch, east_of_edge = np.divmod(longitude, across.high)
        found = np.empty((self.components, len(longitude)))
        # Viewed as real pairs, a product with the conjugate waves is the real part alone.
        pairs = series.reshape(-1, len(orders)).view(float)
        for members in groups(patch):
            turned = waves * np.exp(-1j * orders * patch[members[0]] * across.high)
            nodes = turned.view(float) @ pairs.T
            for start in range(0, len(members), _POINTS_AT_ONCE):
                some = members[start : start + _POINTS_AT_ONCE]
                values = (across.weights(east_of_edge[some]) @ nodes).reshape(len(some), -1, _NODES)
                values = values @ down.weights(colatitude[some])[:, :, None]
                values = values.reshape(len(some), self.components, -1)
                found[:, some] = np.einsum("pcl,pl->cp", values, levels.weights(level[some]))
        return found

    def _levels(self, log_radius: Floats) -> "_Axis":
        """Enough spheres to interpolate exp(-n log r) between, by Chebyshev's error bound."""
        low, high = float(log_radius.min()), float(log_radius.max())
        quarter, count = (self.max_degree + 2) * (high - low) / 4, 1
        while 2 * quarter**count / math.factorial(count) > _TOLERANCE:
            count += 1
        return _Axis(low, high, count)

    def _on_sphere(self, colatitude: Floats, radius_m: float) -> Floats:
        degrees = np.arange(self.max_degree + 1)
        damping = self._gm / radius_m * (self._radius_m / radius_m) ** degrees
        alm = (self._alm * damping[self._degree])[None]
        where = {"lmax": self.max_degree, "theta": np.ascontiguousarray(colatitude)}
        parts = [ducc0.sht.alm2leg(alm=alm, **where)[0]]
        if self.components > 1:
            radial = ducc0.sht.alm2leg(alm=alm * (-(self._degree + 1) / radius_m), **where)[0]
            south, east = ducc0.sht.alm2leg(alm=alm, spin=1, mode="DERIV1", **where) / radius_m
            parts += [radial, -south, east]
        series = np.stack(parts)
        series[..., 1:] *= 2
        return series


class _Axis:
    """Chebyshev nodes on an interval, and the weights that interpolate between them."""

    def __init__(self, low: float, high: float, count: int) -> None:
        self.high = high
        self._middle, self._half = (low + high) / 2, (high - low) / 2 or 1e-12
        unit = chebyshev.chebpts1(count)
        self.nodes: Floats = self._middle + self._half * unit
        self._analysis = chebyshev.chebvander(unit, count - 1).T * 2 / count
        self._analysis[0] /= 2

    def weights(self, positions: Floats) -> Floats:
        unit = (positions - self._middle) / self._half
        return np.asarray(chebyshev.chebvander(unit, len(self.nodes) - 1) @ self._analysis)
