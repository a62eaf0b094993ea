"""The command `elastica`, which `python -m elastica_cli` also runs."""

import sys


def main() -> None:
    try:
        from elastica_cli.cli.main import main as run
    except KeyboardInterrupt:  # Before the command has begun to watch for Ctrl-C itself.
        print("error: Interrupted.", file=sys.stderr)
        sys.exit(130)
    run()


if __name__ == "__main__":
    main()
