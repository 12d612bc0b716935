"""`status`, `table` and `merge` on large synthetic stores: `scripts/bench store [SAMPLES:FILES[:merge]...]`.

The stores are made in the temporary folder, and take 3 kB a sample and 8 kB a file.
"""

import os
import pathlib
import subprocess
import sys
import tempfile
import time


def measure(*command: str | pathlib.Path) -> str:
    begun = time.perf_counter()
    # GNU time, because a child of Python starts with Python's own memory to its name.
    done = subprocess.run(["/usr/bin/time", "-f", "%M", *command], check=True, capture_output=True, text=True)
    return f"{command[1]} {time.perf_counter() - begun:.2f} s and {int(done.stderr.split()[-1]) / 1000:.0f} MB"


def main(writer: str, *cases: str) -> None:
    program = pathlib.Path(writer).with_name("mfss")
    for case in cases or ("904000:10000", "9040000:100000", "904000:200000:merge"):
        samples, files, *merge = case.split(":")
        with tempfile.TemporaryDirectory() as store:
            writing = float(subprocess.run([writer, store, samples, files], check=True, capture_output=True).stdout)
            print(f"{samples} samples in {files} files, written at {1000 * writing:.2f} ms a file", flush=True)
            for merged in range(1 + len(merge)):
                if merged:
                    print(f"  {measure(program, 'merge', store, '--out', store)}, into {len(os.listdir(store))} files")
                for attempt in ("first", "again"):
                    print(
                        f"  {attempt}: {measure(program, 'status', store)}; {measure(program, 'table', store)}",
                        flush=True,
                    )


if __name__ == "__main__":
    main(*sys.argv[1:])
