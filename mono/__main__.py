"""`python -m mono`."""

import sys

from mono._cli import main

if __name__ == "__main__":
    sys.exit(main())
