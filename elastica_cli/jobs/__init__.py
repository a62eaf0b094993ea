"""Files in, files out: naming, batches, workers and comparisons."""
