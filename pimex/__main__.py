"""`python -m pimex` is the `pimex` command."""

from gateway.cli.main import main

if __name__ == "__main__":
    main()
