"""The splitting methods, which alternate between simple problems in several unknowns."""
