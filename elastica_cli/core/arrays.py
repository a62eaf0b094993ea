"""Names for the arrays that the layers hand each other, and the check that two of them fit."""

from typing import Any

from numpy.typing import NDArray

from elastica_cli.errors import InputError

# Any array. Where the shape matters, the name or the docstring gives it.
Array = NDArray[Any]
# A picture as the model sees it: (channels, rows, columns), floating point, black 0 and white 1.
Planes = NDArray[Any]
# The rows and columns of a rectangle.
Window = tuple[slice, slice]

WHOLE: Window = (slice(None), slice(None))


def copy_into(out: Array | None, values: Array) -> Array:
    """For a function with `out=`: that array holding `values`, or else a copy of them."""
    if out is None:
        return values.copy()
    out[...] = values
    return out


def require_same_size(name: str, shape: tuple[int, ...], picture: tuple[int, ...]) -> None:
    """Refuse a mask, start or reference that does not fit. Shapes are rows, columns and perhaps channels."""

    def size(rows: int, columns: int, *channels: int) -> str:
        return f"{columns}×{rows}" + "".join(f" with {n} channel{'s' * (n > 1)}" for n in channels)

    if shape != picture:
        raise InputError(
            f"The {name} is {size(*shape)}, but the picture is {size(*picture)}. They must be the same size."
        )
