"""Logs, tables and charts, each as bytes for the caller to write."""
