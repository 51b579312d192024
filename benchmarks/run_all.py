"""Every benchmark, one after another. Each prints its figure beside its peer or baseline.

python benchmarks/run_all.py [--quick] [NAME ...]
"""

import argparse
import subprocess
import sys
from pathlib import Path


def main() -> int:
    here = Path(__file__)
    scripts = {path.stem: path for path in sorted(here.parent.glob("*.py")) if path != here}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"of: {', '.join(scripts)}")
    parser.add_argument("--quick", action="store_true", help="the short form of each")
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - scripts.keys():
        parser.error(f"no such benchmark: {', '.join(sorted(unknown))}")
    failed = []
    for name in arguments.names or scripts:
        print(f"\n== {name}", flush=True)
        flags = ["--quick"] if arguments.quick else []
        if subprocess.run([sys.executable, scripts[name], *flags], check=False).returncode:
            failed.append(name)
    if failed:
        print(f"\nFailed: {', '.join(failed)}")
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
