"""What the user can choose: its types, its checks and its config files."""
