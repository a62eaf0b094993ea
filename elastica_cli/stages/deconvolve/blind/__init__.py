"""Finding the kernel of a blurred picture, and judging whether to believe it."""
