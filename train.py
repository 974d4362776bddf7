"""Train an agent. This script takes the same arguments as `terminal-gym train`."""

import sys

from terminal_gym.cli import main

if __name__ == "__main__":
    main(["train", *sys.argv[1:]])
