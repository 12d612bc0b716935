"""What the compiler made of the kernels, from their machine code (SASS). It needs nvcc, but no GPU.

    scripts/bench sass [ARCHITECTURE...]        such as 80 and 90, which are the default

It fails if a kernel spills registers, or if a tile's main loop has too few multiply-adds.
"""

import dataclasses
import os
import re
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
SOURCES = ("tile_kernel", "panel_kernels", "solve_kernels", "block_kernels", "block_solve_kernels")
BAR_SOURCES = ("bar_lu_kernels", "bar_step_kernels")
# A multiprocessor of an H100 can start an FFMA whenever it can start anything, so their share is that of its peak.
LEAST_SHARES = {"FFMA": 0.75, "DFMA": 0.7}


@dataclasses.dataclass
class Instruction:
    address: int
    name: str
    operands: str
    sets: int  # the scoreboard that marks the arrival of its result
    waits: int  # a mask of the scoreboards that it waits for


def tool(*command: str) -> subprocess.CompletedProcess[str]:
    wheels = [str(folder) for folder in Path(sysconfig.get_path("purelib")).glob("nvidia/cu*/bin")]
    path = os.pathsep.join([os.environ["PATH"], *wheels])
    return subprocess.run(command, capture_output=True, text=True, check=True, env=os.environ | {"PATH": path})


def instructions_of(listing: str) -> list[Instruction]:
    """Since Volta, bits 46 to 48 of an instruction's second word hold `sets`, and bits 52 to 57 `waits`."""
    pattern = r"/\*(\w{4,})\*/\s+(?:@!?U?P\w+ )?(\w+)([^;]*);\s*/\* 0x\w+ \*/\s*/\* (0x\w+) \*/"
    return [
        Instruction(int(address, 16), name, operands, int(word, 16) >> 46 & 7, int(word, 16) >> 52 & 63)
        for address, name, operands, word in re.findall(pattern, listing)
    ]


def main_loop(code: list[Instruction], product: str) -> list[Instruction]:
    """From the target of a backward branch to the branch, for the loop with the most such products."""
    branches = [(each, re.search(r"0x\w+", each.operands)) for each in code if each.name == "BRA"]
    loops = [[i for i in code if int(to[0], 16) <= i.address <= branch.address] for branch, to in branches if to]
    return max(loops, key=lambda loop: sum(each.name == product for each in loop))


def most_loads_in_flight(code: list[Instruction]) -> int:
    """Reading the code from top to bottom, as if no branch were taken."""
    most = 0
    waiting: list[int] = []
    for each in code:
        waiting = [board for board in waiting if not each.waits >> board & 1]
        if each.name == "LDG":
            waiting.append(each.sets)
        most = max(most, len(waiting))
    return most


def examine(source: str, architecture: str) -> bool:
    with tempfile.NamedTemporaryFile(suffix=".cubin") as cubin:
        options = ["-std=c++20", "-O3", "--expt-relaxed-constexpr", f"-arch=sm_{architecture}", "-Xptxas=-v", "-cubin"]
        log = tool(
            "nvcc", *options, f"-I{ROOT}", f"-I{ROOT}/include", f"{ROOT}/cuda/{source}.cu", "-o", cubin.name
        ).stderr
        listing = tool("cuobjdump", "-sass", cubin.name).stdout
    usage = r"properties for (\S+)\s+(\d+) bytes stack frame, (\d+) bytes spill stores.*?Used (\d+) registers"
    resources = {name: (int(stack) + int(spills), used) for name, stack, spills, used in re.findall(usage, log, re.S)}
    good = True
    for function in sorted(listing.split("Function : ")[1:]):
        symbol = function.split()[0]
        name = re.findall(r"\d([a-z_]+)_kernel[IE]", symbol)[-1].replace("_", " ")
        numbers = re.findall(r"Li(\d+)E", symbol)
        kind = " ".join(["", *numbers]) if source in BAR_SOURCES else ", complex" * ("Complex" in symbol)
        code = instructions_of(function)
        spilled, registers = resources[symbol]
        good &= spilled == 0
        row = f"sm_{architecture:<5}{name + kind:<25}{registers:>9}{spilled:>9}"
        row += f"{most_loads_in_flight(code):>17}"
        # The bars' narrow tiles wait for the memory, and the widest do nearly all the flops.
        if name == "tile" or (name == "bar tile" and numbers[1] == "16"):
            product = "FFMA" if name == "tile" else "DFMA"
            loop = [each.name for each in main_loop(code, product)]
            good &= loop.count(product) >= LEAST_SHARES[product] * len(loop)
            row += f"  {loop.count(product)} {product} of {len(loop)} ({loop.count(product) / len(loop):.0%})"
            row += f", {loop.count('LDG')} LDG, {loop.count('LDS')} LDS"
        print(row, flush=True)
    return good


if __name__ == "__main__":
    print(f"{'':8}{'kernel':<25}registers  spilled  loads in flight  main loop")
    results = [
        examine(source, architecture)
        for architecture in sys.argv[1:] or ["80", "90"]
        for source in SOURCES + BAR_SOURCES
    ]
    sys.exit(0 if all(results) else "a kernel spills, or a tile's main loop has too few products")
