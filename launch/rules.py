"""`kgjax rules`, from a checkout. --help lists the flags."""

import sys

from kgjax.cli.main import main

if __name__ == "__main__":
    sys.exit(main(["rules", *sys.argv[1:]]))
