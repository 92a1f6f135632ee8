"""`python -m optik`."""

from optik.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
