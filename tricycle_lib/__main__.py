"""`python -m tricycle_lib` is the `tricycle` command."""

from tricycle_lib.cli.main import main

if __name__ == "__main__":
    raise SystemExit(main())
