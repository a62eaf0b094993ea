"""The discrete gradient methods, which lower the energy at any step size."""
