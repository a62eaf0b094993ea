"""`python -m elastica_cli` is the command `elastica`."""

from elastica_cli.cli.main import main

if __name__ == "__main__":
    main()
