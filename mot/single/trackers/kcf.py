"""Kernelised correlation filters (Henriques et al.): KCF on HOG features and CSK on grey values."""

from abc import abstractmethod
from dataclasses import dataclass

import cv2
import numpy as np
from scipy import fft

from mot.boxes import Array
from mot.single.base import WindowTracker
from mot.single.parts.correlation import cyclic_gaussian, cyclic_peak, half_spectrum_inner, taper
from mot.single.parts.window import Window, as_confidence, kept_in_view
from mot.storage.state import Stateful
from mot.vision.frame import Frame
from mot.vision.hog import hog

_WHITE = 255


@dataclass(frozen=True)
class KernelSettings(Stateful, tag="single.kernel_settings"):
    """The window is `padding` times the target, which covers `target_cells` cells of `cell` pixels square."""

    cell: int = 4
    target_cells: float = 170.0
    padding: float = 2.5
    label_deviation: float = 0.1  # A share of the target's mean side.
    kernel_deviation: float = 0.5
    regularisation: float = 1e-4
    learning_rate: float = 0.02
    sure_peak: float = 0.5  # The response that counts as full confidence.


_CSK = KernelSettings(
    cell=1,
    target_cells=1600.0,
    padding=2.0,
    label_deviation=1 / 16,
    kernel_deviation=0.2,
    regularisation=1e-2,
    learning_rate=0.075,
    sure_peak=0.8,
)


class KernelFilter(WindowTracker):
    """Ridge regression with a Gaussian kernel over all circular shifts of a window. Confidence follows its peak.

    It does not estimate size, but adopts any size that it is told.
    """

    uncertainty_factors = (1, 1, 1000)

    def __init__(self, settings: KernelSettings) -> None:
        self.settings = settings

    @abstractmethod
    def _describe(self, patch: Array) -> Array:
        """Channels x rows x columns, float32."""

    def _begin(self, frame: Frame) -> None:
        settings, cell = self.settings, self.settings.cell
        # Sides of a multiple of four cells keep the Fourier transforms quick.
        self.window = Window.padded(self.box, settings.target_cells * cell**2, settings.padding, multiple=4 * cell)
        columns, rows = (side // cell for side in self.window.size)
        self.taper = taper(rows, columns)
        self.label = fft.rfft2(cyclic_gaussian(rows, columns, settings.label_deviation * settings.target_cells**0.5))
        self.template = self._sample(frame)
        self.dual_weights = self._train(self.template)

    def _locate(self, frame: Frame) -> tuple[Array, float]:
        response = fft.irfft2(self.dual_weights * self._kernel(self._sample(frame), self.template), self.taper.shape)
        shift, peak = cyclic_peak(response)
        box = self.window.to_image(self.box, self.window.middle() + shift * self.settings.cell)
        return kept_in_view(box, frame), as_confidence(peak / self.settings.sure_peak)

    def _move(self, frame: Frame, box: Array) -> None:
        """The box is the whole state."""

    def _learn(self, frame: Frame) -> None:
        sample = self._sample(frame)
        self.dual_weights += self.settings.learning_rate * (self._train(sample) - self.dual_weights)
        self.template += self.settings.learning_rate * (sample - self.template)

    def _sample(self, frame: Frame) -> Array:
        return fft.rfft2(self._describe(self.window.cut(frame, self.box)) * self.taper)

    def _train(self, sample: Array) -> Array:
        return self.label / (np.abs(self._kernel(sample, sample)) + self.settings.regularisation)

    def _kernel(self, first: Array, second: Array) -> Array:
        """The spectrum of the Gaussian kernel between `second` and every shift of `first`, both spectra."""
        products = fft.irfft2((first * second.conj()).sum(axis=0), self.taper.shape)
        energies = (half_spectrum_inner(first, first) + half_spectrum_inner(second, second)) / products.size
        distances = np.maximum(energies - 2 * products, 0) / (len(first) * products.size)
        return fft.rfft2(np.exp(-distances / self.settings.kernel_deviation**2))


class KcfTracker(KernelFilter, tag="single.kcf_tracker"):
    def __init__(self) -> None:
        super().__init__(KernelSettings())

    def _describe(self, patch: Array) -> Array:
        return np.ascontiguousarray(hog(patch, self.settings.cell).transpose(2, 0, 1))


class CskTracker(KernelFilter, tag="single.csk_tracker"):
    def __init__(self) -> None:
        super().__init__(_CSK)

    def _describe(self, patch: Array) -> Array:
        grey = cv2.cvtColor(patch, cv2.COLOR_BGR2GRAY).astype(np.float32) / _WHITE
        return (grey - grey.mean())[None]
