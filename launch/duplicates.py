"""`kgjax duplicates`, from a checkout. --help lists the flags."""

import sys

from kgjax.cli.main import main

if __name__ == "__main__":
    sys.exit(main(["duplicates", *sys.argv[1:]]))
