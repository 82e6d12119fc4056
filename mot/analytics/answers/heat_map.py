"""Where targets spent their time, as a picture with a legend."""

from collections.abc import Callable
from pathlib import Path

import cv2
import numpy as np

from mot.atomic import atomic_path
from mot.boxes import Array
from mot.storage.state import Stateful

_CELLS = 160  # Along the frame's longer side.
_BLUR = 0.012  # Of that side.
_SQUARES = 20  # Along that side. The legend gives the seconds spent in one.
_OPACITY, _FADE_IN = 0.85, 0.3
_BACKGROUND_SAMPLES = 16
_BACKGROUND_SIDE = 1280
_FIGURE_INCHES, _DOTS_PER_INCH = 9.0, 130


class Background(Stateful, tag="answers.background"):
    """The median of frames spread evenly over a video of any length, which removes whatever moves."""

    def __init__(self) -> None:
        self._samples: list[Array] = []  # As JPEG, which keeps checkpoints small.
        self._seen, self._stride = 0, 1

    def add(self, image: Callable[[], Array]) -> None:
        if self._seen % self._stride == 0:
            picture = image()
            if (scale := _BACKGROUND_SIDE / max(picture.shape)) < 1:
                size = [max(round(side * scale), 1) for side in picture.shape[1::-1]]
                picture = cv2.resize(picture, size, interpolation=cv2.INTER_AREA)
            self._samples.append(cv2.imencode(".jpg", picture)[1])
        self._seen += 1
        if len(self._samples) == _BACKGROUND_SAMPLES:
            self._samples, self._stride = self._samples[::2], 2 * self._stride

    def image(self) -> Array | None:
        pictures = [cv2.imdecode(sample, cv2.IMREAD_COLOR) for sample in self._samples]
        return np.median(pictures, axis=0).astype(np.uint8) if pictures else None


class HeatMap(Stateful, tag="answers.heat_map"):
    """The seconds that targets spent in each part of a frame of `size`, whose pixels have an aspect."""

    def __init__(self, size: tuple[int, int], pixel_aspect: float = 1.0) -> None:
        self._size, self._aspect, self.background = size, pixel_aspect, Background()
        self._seconds = np.zeros([max(round(_CELLS * side / max(size)), 1) for side in size[::-1]])

    def add(self, points: Array, seconds: float) -> None:
        """Targets stood at N x 2 points for so long. Feet below the frame count at its edge."""
        shape = np.array(self._seconds.shape[::-1])
        columns, rows = np.clip(points * shape / self._size, 0, shape - 1).astype(int).T
        np.add.at(self._seconds, (rows, columns), seconds)

    def layer(self) -> tuple[Array, float]:
        """A see-through BGRA picture on a square-root scale, and the seconds in a square at its hottest."""
        density = cv2.GaussianBlur(self._seconds, (0, 0), _BLUR * _CELLS, borderType=cv2.BORDER_REFLECT)
        level = np.sqrt(density / (density.max() or 1))
        colours = cv2.applyColorMap((255 * level).astype(np.uint8), cv2.COLORMAP_INFERNO)
        opacity = 255 * _OPACITY * np.minimum(level / _FADE_IN, 1)
        return np.dstack([colours, opacity.astype(np.uint8)]), float(density.max()) * (_CELLS / _SQUARES) ** 2

    def save(self, path: Path, title: str) -> None:
        from matplotlib.cm import ScalarMappable
        from matplotlib.colors import PowerNorm
        from matplotlib.figure import Figure

        (width, height), (layer, most) = self._size, self.layer()
        shape = np.clip(height / (width * self._aspect), 1 / 3, 1.3)
        figure = Figure((_FIGURE_INCHES, _FIGURE_INCHES * shape + 1.2), _DOTS_PER_INCH, layout="constrained")
        axes, scenery = figure.subplots(), self.background.image()
        grey = np.zeros((1, 1)) if scenery is None else cv2.cvtColor(scenery, cv2.COLOR_BGR2GRAY)
        placed = {"extent": (0, width, height, 0), "aspect": 1 / self._aspect, "interpolation": "bilinear"}
        axes.imshow(grey, cmap="gray", vmin=-40, vmax=300, **placed)  # type: ignore[arg-type]
        axes.imshow(cv2.cvtColor(layer, cv2.COLOR_BGRA2RGBA), **placed)  # type: ignore[arg-type]
        axes.set_title(title, parse_math=False, wrap=True)
        axes.set_axis_off()
        side = f"{max(self._size) / _SQUARES:.0f}"
        scale = ScalarMappable(PowerNorm(0.5, 0, most or 1), "inferno")
        legend = figure.colorbar(scale, ax=axes, location="bottom", shrink=0.7, aspect=40, pad=0.02)
        legend.set_label(f"Seconds that targets spent in a square of {side} \u00d7 {side} pixels, added up")
        with atomic_path(path) as temporary:
            figure.savefig(temporary)
