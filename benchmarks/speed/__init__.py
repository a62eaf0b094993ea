"""Time every feature through the command and through Python, beside a peer and an earlier commit."""
