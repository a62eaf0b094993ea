"""Stacks: which pages go together, and the recipes that restore them as a whole."""
