"""`python -m promaps` is the `promaps` command."""

from promaps.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
