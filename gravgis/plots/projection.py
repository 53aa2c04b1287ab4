"""An equal-area map frame for a region: projection, graticule and coast."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from pyproj import Proj

from gravgis.areas.bounds import WORLD, Bounds
from gravgis.geodesy.sphere import RADIUS_KM, wrap_longitude
from gravgis.plots.look import GUIDE, INK
from gravgis.runtime.arrays import Floats

_COARSE_COAST_FROM_DEG = 35
_LINE_POINTS = 181


class MapFrame:
    """Equal Earth for most of the globe, and Lambert's azimuthal projection for a region."""

    def __init__(self, bounds: Bounds) -> None:
        polar = bounds.width > 180 and (bounds.south >= 20 or bounds.north <= -20)
        self.is_world = not polar and (bounds.width > 170 or bounds.north - bounds.south > 140)
        self.bounds = WORLD if self.is_world else bounds
        self.is_polar = polar
        sphere = f"+R={RADIUS_KM}"
        if self.is_world:
            self._proj = Proj(f"+proj=eqearth {sphere}")
        else:
            latitude = np.sign(bounds.north) * 90 if polar else (bounds.south + bounds.north) / 2
            longitude = float(wrap_longitude((bounds.west + bounds.east) / 2))
            self._proj = Proj(f"+proj=laea +lat_0={latitude} +lon_0={longitude} {sphere}")
        x, y = self.project(*self._edge())
        self.extent = (float(x.min()), float(x.max()), float(y.min()), float(y.max()))

    @property
    def aspect(self) -> float:
        left, right, bottom, top = self.extent
        return (top - bottom) / (right - left)

    def project(self, longitude: Floats, latitude: Floats) -> tuple[Floats, Floats]:
        longitude, latitude = np.broadcast_arrays(longitude, latitude)
        x, y = self._proj(longitude, latitude)
        return np.asarray(x), np.asarray(y)

    def unproject(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        """NaN off the globe."""
        longitude, latitude = self._proj(x, y, inverse=True)
        with np.errstate(invalid="ignore"):
            back = self.project(longitude, latitude)
            real = np.hypot(back[0] - x, back[1] - y) < 1
        return np.where(real, longitude, np.nan), np.where(real, latitude, np.nan)

    def draw(self, axes: Axes) -> None:
        left, right, bottom, top = self.extent
        pad = 0.01 * max(right - left, top - bottom)
        axes.set(xlim=(left - pad, right + pad), ylim=(bottom - pad, top + pad), aspect="equal")
        axes.set_axis_off()
        self._graticule(axes)
        if self.bounds.north - self.bounds.south >= _COARSE_COAST_FROM_DEG:
            self._coast(axes)
        outline = self.project(*self._edge())
        if not self.is_polar:
            axes.plot(*outline, color=INK, linewidth=0.6)

    def _edge(self) -> tuple[Floats, Floats]:
        b = self.bounds
        corner = np.linspace(0, 4, 4 * _LINE_POINTS + 1)
        longitude = np.interp(corner, range(5), [b.west, b.east, b.east, b.west, b.west])
        return longitude, np.interp(corner, range(5), [b.south, b.south, b.north, b.north, b.south])

    def _graticule(self, axes: Axes) -> None:
        b = self.bounds
        along, across = (
            np.linspace(*ends, _LINE_POINTS) for ends in ((b.south, b.north), (b.west, b.east))
        )
        rim = -1 if self.is_polar and b.north < 0 else 0
        for longitude in _ticks(b.west, b.east, 6 if b.width > 170 else 5):
            x, y = self.project(np.array(longitude), along)
            axes.plot(x, y, color=GUIDE, linewidth=0.3)
            if abs(longitude) < 180 or not (self.is_world or longitude == -180):
                text = _degrees(float(wrap_longitude(longitude)), "EW")
                _label(axes, text, x[rim], y[rim], (0, -4), "center", "top")
        for latitude in _ticks(b.south, b.north, 6):
            x, y = self.project(across, np.array(latitude))
            axes.plot(x, y, color=GUIDE, linewidth=0.3)
            if abs(latitude) < 90:
                _label(axes, _degrees(latitude, "NS"), x[0], y[0], (-6, 0), "right", "center")

    def _coast(self, axes: Axes) -> None:
        longitude, latitude = np.load(Path(__file__).with_name("coast.npy")).astype(float).T
        x, y = self.project(longitude, latitude)
        shown = self.bounds.contains(longitude, latitude)
        axes.plot(np.where(shown, x, np.nan), y, color=INK, linewidth=0.35)


def _ticks(low: float, high: float, count: int) -> list[float]:
    steps = [1, 1.5, 3, 6, 10] if high - low > 60 else [1, 2, 5, 10]
    ticks = MaxNLocator(count, steps=steps).tick_values(low, high)
    return [round(float(tick), 8) for tick in ticks if low <= tick <= high]


def _degrees(value: float, hemispheres: str) -> str:
    return f"{abs(value):.8g}°" + ("" if abs(value) in (0, 180) else hemispheres[value < 0])


def _label(
    axes: Axes, text: str, x: float, y: float, offset: tuple[int, int], across: str, down: str
) -> None:
    style = {"ha": across, "va": down, "fontsize": 7.5, "color": INK, "annotation_clip": False}
    axes.annotate(text, (x, y), xytext=offset, textcoords="offset points", **style)  # type: ignore[arg-type]
