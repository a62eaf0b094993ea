"""Scripts that fit the weights and constants which the package ships."""
