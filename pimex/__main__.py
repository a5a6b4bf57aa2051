"""`python -m pimex` is the `pimex` command."""

from pimex._private import check_not_shadowed

if __name__ == "__main__":
    check_not_shadowed()
    from gateway.cli.main import main

    main()
