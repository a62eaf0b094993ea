"""Names for the arrays that the layers hand each other."""

from typing import Any

from numpy.typing import NDArray

# Any array. Where the shape matters, the name or the docstring gives it.
Array = NDArray[Any]
# A picture as the model sees it: (channels, rows, columns), floating point, black 0 and white 1.
Planes = NDArray[Any]
# The rows and columns of a rectangle.
Window = tuple[slice, slice]

WHOLE: Window = (slice(None), slice(None))
