"""The `mfss` that pip installs. It becomes the real program, which lies in the package beside its libraries.

It is no part of the package, since importing that takes longer than many commands do.
"""

import os
import signal
import sys


def main() -> None:
    program = os.path.join(os.path.dirname(os.path.abspath(__file__)), "mfss", "bin", "mfss")
    # `mfss report` runs mfss-report, which pip has put beside this command.
    os.environ["PATH"] = (
        os.path.dirname(os.path.realpath(sys.argv[0])) + os.pathsep + os.environ.get("PATH", os.defpath)
    )
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)  # Python ignores it, and a program would inherit that
    os.execv(program, [program, *sys.argv[1:]])
