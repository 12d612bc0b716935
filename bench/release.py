"""States a second beside another build, such as the last release: `scripts/bench release OTHER_MFSS [L...]`.

Both programs run the same campaign on one thread, in turns. The times are those of the whole command.
"""

import pathlib
import statistics
import subprocess
import sys
import tempfile
import time

TURNS = 3


def samples_for(size: int) -> int:
    """A few seconds' worth, so that the program's start does not count."""
    return max(2, round(200 * (20 / size) ** 4.4))


def seconds(program: str | pathlib.Path, size: int, seed: int) -> float:
    with tempfile.TemporaryDirectory() as folder:
        campaign = pathlib.Path(folder, "campaign.toml")
        campaign.write_text(
            f"seed = {seed}\n[[grid]]\nsizes = [{size}]\ndisorders = [16.5]\nsamples = {samples_for(size)}\n"
        )
        options = ["--out", f"{folder}/store", "--threads", "1", "--device", "cpu", "--solver", "direct"]
        begun = time.perf_counter()
        subprocess.run([program, "run", campaign, *options], check=True, capture_output=True)
        return time.perf_counter() - begun


def main(target: str, other: str, *sizes: str) -> None:
    ours = pathlib.Path(target).with_name("mfss")
    print("L    states a second    the other's    ratio (lowest, highest turn)")
    for size in map(int, sizes or ("12", "20", "40", "60")):
        turns = [(seconds(ours, size, seed), seconds(other, size, seed)) for seed in range(1, TURNS + 1)]
        own, others = (samples_for(size) / statistics.mean(times) for times in zip(*turns, strict=True))
        ratios = [theirs / mine for mine, theirs in turns]
        print(
            f"{size:<4} {own:<18.3g} {others:<14.3g} {own / others:.2f} ({min(ratios):.2f}, {max(ratios):.2f})",
            flush=True,
        )


if __name__ == "__main__":
    if not sys.argv[2:]:
        sys.exit(__doc__)
    main(*sys.argv[1:])
