"""`python -m experiments` is the `qmux` command."""

from experiments.cli import main

if __name__ == "__main__":
    main()
