"""`python -m biscef_plots` is the `biscef-plots` command."""

from biscef_plots.cli import main

if __name__ == "__main__":
    main()
