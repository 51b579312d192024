"""`python -m sumo_ctm_control` is the `sumo-ctm` command."""

import sys

from sumo_ctm_control.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
