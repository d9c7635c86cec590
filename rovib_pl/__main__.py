"""`python -m rovib_pl`."""

from rovib_pl.cli import main

if __name__ == "__main__":
    main()
