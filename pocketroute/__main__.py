"""`python -m pocketroute` is the `pocketroute` command."""

import sys

from pocketroute.cli.main import main

sys.exit(main())
