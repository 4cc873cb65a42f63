"""`python -m hdrstudio`."""

import sys

from hdrstudio.cli.main import main

sys.exit(main())
