"""Drawings with smooth edges, and holes that cut them. Coordinates count from the middle."""

import numpy as np

SIDE = 96
Y, X = np.indices((SIDE, SIDE)) - (SIDE - 1) / 2
R = np.hypot(X, Y)
GAP, BALL = (abs(X) < 9) & (abs(Y) < 34), R < 16
RIM = (abs(X - 21.5) < 12) & (abs(Y + 21.5) < 12)


def drawn(ground, *layers):
    """Each layer is a colour, and how far inside its shape every pixel lies."""
    picture = np.zeros((SIDE, SIDE, 1)) + ground
    for colour, inside in layers:
        picture = picture + np.clip(inside + 0.5, 0, 1)[..., None] * (colour - picture)
    return picture


def bar(slope, half_width=5):
    return half_width - abs(Y - slope * X) / np.hypot(1, slope)


RED, GREEN, BLUE = np.array([[0.8, 0.2, 0.2], [0.2, 0.6, 0.3], [0.1, 0.3, 0.8]])
CUT = {
    "level bar": (drawn(0.1, (0.9, bar(0))), GAP),
    "slanting bar": (drawn(0.1, (0.9, bar(0.4))), GAP),
    "steep bar": (drawn(0.9, (0.1, bar(-1.5, 4))), GAP),
    "thin line": (drawn(0.9, (0.1, bar(0.2, 1))), BALL),
    "bar of the same brightness": (drawn(GREEN, (RED - 1 / 30, bar(0.3))), GAP),
    "disc": (drawn(0.1, (0.9, 30 - R)), RIM),
    "small disc": (drawn(0.1, (0.9, 14 - np.hypot(X, Y - 12))), R < 9),
    "shaded disc": (drawn(0.2 + Y[..., None] / 400, (0.7 + X[..., None] / 200, 30 - R)), RIM),
    "grey rings": (drawn(0.1, (0.4, 36 - R), (0.9, 29 - R), (0.6, 22 - R)), RIM),
    "coloured rings": (drawn(BLUE, (RED, 34 - R), (GREEN, 26 - R)), RIM),
    "wave": (drawn(0.1, (0.9, Y - 8 * np.sin(X / 12))), GAP),
    "corner": (drawn(0.1, (0.9, np.minimum(4 - X, 3 + 0.2 * X - Y))), BALL),
    "letter X": (drawn(0.9, (0.1, bar(0.6, 4)), (0.1, bar(-1.4, 4))), BALL),
    "letter T": (drawn(0.9, (0.1, bar(0, 4)), (0.1, np.minimum(4 - abs(X), Y))), BALL),
    "edge to the border": (drawn(0.2, (0.7, Y - 0.3 * X)), X > 20),
}
