"""Click commands and their output. No arithmetic, and no heavy import until a command runs."""
