"""Logs, tables, charts and the comparison page, each as bytes for the caller to write."""
