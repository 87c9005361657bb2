#!/usr/bin/env python3
"""`pathpack solve`, as a lone file for `ray submit` and `ray job submit`. It uses the Ray cluster that it runs on.

ray submit cluster.yaml scripts/solve.py -- GRAPH --roots FILE --output paths.json
"""

import sys

if __name__ == "__main__":
    try:
        from pathpack_dist.cli import main
    except ImportError:
        sys.exit(
            f"pathpack is not installed for {sys.executable}; `ray up cluster.yaml` or `pip install .` installs it"
        )
    sys.exit(main(["solve", *sys.argv[1:]], attach=True, is_alone=True))
