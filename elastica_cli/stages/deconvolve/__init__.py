"""Undoing blur."""
