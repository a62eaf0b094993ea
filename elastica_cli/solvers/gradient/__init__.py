"""The methods that step along the gradient of the energy, or of a part of it."""
