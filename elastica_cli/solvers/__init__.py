"""One file a method, one driver for all of them, and one table that lists them."""
