"""Arrays in, arrays out: the three tasks and the stages around the solver."""
