"""`python -m hdrstudio`."""

import sys

from hdrstudio.cli.main import program

sys.exit(program())
