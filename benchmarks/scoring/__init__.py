"""The parts of `scores.py`: the damaged pictures, the measures, and the tools that are compared."""
