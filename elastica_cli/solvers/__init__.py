"""Three families of methods, one driver for all of them, and the catalogue that lists them."""
