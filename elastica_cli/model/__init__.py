"""The problem: data terms, regularisers, the energy and its gradient, and PSFs."""
