"""From a mask's grey levels to its holes. The levels may be two tones, labels, or a soft brush."""

import numpy as np

from elastica_cli.core.arrays import Array

_HALFWAY = 0.5
_SOFT_NOTE = (
    "The mask has soft edges, and was cut halfway. If a ghost of the object remains, "
    "cut it elsewhere with --mask-threshold, such as 0.05, or add --grow 2."
)
_HARD_NOTE = "--mask-threshold has no effect on the picture: the mask has no soft edge."


def above(
    levels: Array, black: float, white: float, threshold: float | None, notes: list[str] | None
) -> Array:
    """True beyond the share `threshold` of the way from black to white. Notes an unhelpful cut."""
    holes = levels > black + (_HALFWAY if threshold is None else threshold) * (white - black)
    if notes is None:
        return holes
    if threshold is None:
        # Compression leaves specks along an edge too, but they are fainter than this.
        left_out = np.count_nonzero((levels > black + 0.2 * (white - black)) & ~holes)
        rim = sum(np.count_nonzero(np.diff(holes, axis=axis)) for axis in (-1, -2))
        note, applies = _SOFT_NOTE, bool(left_out > 0.1 * rim)
    else:
        note, applies = _HARD_NOTE, not ((levels > black) & (levels < white)).any()
    if applies and note not in notes:
        notes.append(note)
    return holes


def are_labels(levels: Array, exact: bool = True) -> bool:
    """Whether the levels number objects on a ground of 0, so that the darker ones are holes too.

    A label is flat and ends in a step, where a soft edge is a slope and specks are not flat.
    Levels that may have been compressed are not `exact`, and must then have no slope at all.
    """
    if levels.min() != 0 or (levels.dtype.kind == "f" and (levels % 1).any()):
        return False
    darker = (levels > 0) & (levels <= levels.max() / 2)
    if not darker.any():
        return False
    padded = np.pad(levels, [(0, 0)] * (levels.ndim - 2) + [(1, 1), (1, 1)])
    *pages, rows, columns = np.nonzero(darker)
    own = levels[darker].astype(np.float64)
    # Opposite neighbours lie at k and 7 − k.
    shifts = [(i, j) for i in range(3) for j in range(3) if (i, j) != (1, 1)]
    rises = np.array([(padded[*pages, rows + i, columns + j] - own).astype(np.float32) for i, j in shifts])
    flat = (rises == 0).any(axis=0).mean()
    sloping = (rises[[1, 3]] * rises[[6, 4]] < 0).any(axis=0).mean()
    # A very wide, soft edge is a flight of flat steps, each one level high.
    between = np.abs(rises[(rises != 0) & (rises != -own)])
    stairs = len(np.unique(own)) > 16 and np.count_nonzero(between <= 2) > 0.8 * np.count_nonzero(rises)
    return bool(flat > 0.95 and sloping <= (0.1 if exact else 0.002) and not stairs)


def shows_a_picture(colours: Array) -> bool:
    """Whether these pixels, one a row, have a photograph's many shades, and not a few paints."""
    sample = colours[:: max(1, len(colours) // 100_000)]
    counts = np.sort(np.unique(sample, axis=0, return_counts=True)[1])
    return len(counts) > 32 and bool(counts[-4:].sum() < 0.75 * len(sample))
