"""Leaves one host compiler's command for each of our files in BUILD/compile_commands.json, and lists the files.

The CUDA sources are so linted as the tests' emulator compiles them.
"""

import json
import sys
from pathlib import Path

database = Path(sys.argv[1]) / "compile_commands.json"
ours = [entry for entry in json.loads(database.read_text()) if "/site-packages/" not in entry["file"]]
commands = {entry["file"]: entry for entry in ours if "nvcc" not in entry["command"]}
database.write_text(json.dumps(list(commands.values())))
print(*commands, sep="\n")
