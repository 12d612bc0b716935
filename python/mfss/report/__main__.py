"""The program that `mfss report` hands over to."""

import argparse
import sys

from mfss import report


def main() -> int:
    parser = argparse.ArgumentParser(prog="mfss-report", description=report.__doc__)
    parser.add_argument("folder", help="a store, or the folder of a saved fit")
    parser.add_argument("--out", help="where to write (default: FOLDER/report)")
    parser.add_argument("--complete", action="store_true", help="first compute and save what is missing")
    arguments = parser.parse_args()
    try:
        print(report.write(arguments.folder, arguments.out, complete=arguments.complete))
    except KeyboardInterrupt:
        print("mfss: stopped before the end", file=sys.stderr)
        return 3
    except (ValueError, OSError, RuntimeError) as error:
        print(f"mfss: {error}", file=sys.stderr)
        return 2 if isinstance(error, ValueError) else 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
