"""Functions from arrays and a few numbers to arrays. They know nothing of requests or settings."""
