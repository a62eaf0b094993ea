"""What a picture remembers of the TIFF that it came from."""

import re
from dataclasses import dataclass, field

import numpy as np

from elastica_cli.imagefile.ifd import Dialect, Directory

# GeoTIFF and GDAL; ImageJ's tables, labels and regions; the settings of FEI and Zeiss microscopes.
CALIBRATION = (33550, 33922, 34264, 34735, 34736, 34737, 42112, 42113, 50838, 50839, 34682, 34118)
_OME_TYPES = {"float32": "float", "float64": "double"}


@dataclass(frozen=True)
class TiffLayout:
    """How a TIFF stored its picture, so that the result is stored alike."""

    dialect: Dialect
    photometric: int
    dtype: np.dtype
    planar: bool
    compressed: bool
    associated_alpha: bool
    # The description in which ImageJ, OME or tifffile name the axes and their spacing.
    axes: str | None = None
    # Tags that are copied as they are, in the dialect's byte order.
    tags: Directory = field(default_factory=dict)

    @property
    def is_calibrated(self) -> bool:
        names_axes = self.axes is not None and not re.fullmatch(r'\{"shape": \[[\d, ]*\]\}', self.axes)
        return names_axes or any(tag in self.tags for tag in CALIBRATION)

    def axes_for(self, dtype: np.dtype) -> str | None:
        """The description, corrected for another type of number."""
        if self.axes is None or dtype == self.dtype:
            return self.axes
        if self.axes.startswith("ImageJ="):  # Its display range and value calibration are in the old units.
            return re.sub(r"(?m)^(?:min|max|cf|c\d|vunit)=.*\n?", "", self.axes)
        name = _OME_TYPES.get(dtype.name, dtype.name)
        axes = re.sub(r'(<(?:\w+:)?Pixels\b[^>]*?\sType=")\w+', rf"\g<1>{name}", self.axes)
        return re.sub(r'\sSignificantBits="\d+"', "", axes)
