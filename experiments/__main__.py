"""`python -m experiments` is the `qmux` command."""

import os
import sys

if __name__ == "__main__":
    # Python puts the current folder first, where a user's signal.py or markov.py would be taken
    # for the real one. Even pathlib has to wait until it is gone. Only a clone of qmux stays.
    home = os.path.dirname(os.path.dirname(__file__))  # noqa: PTH120
    if not sys.flags.safe_path and sys.path[0] != home:
        del sys.path[0]

    from experiments.cli import main

    main()
