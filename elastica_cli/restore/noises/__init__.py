"""One object a kind of noise: how to measure it, and how the solver and the other stages treat it."""
