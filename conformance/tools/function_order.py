#!/usr/bin/env python3
"""Writes crates/asmith/function-order.ld from the functions that the release binary runs on ordinary files."""

import re
import subprocess
import tempfile
from pathlib import Path

from reference import CONFORMANCE, TARGETS, asmith_command, find_set

SCRIPT = CONFORMANCE.parent / "crates/asmith/function-order.ld"
SAMPLES = {"compiler": "lua-*-O2g.s", "handwritten": "*.s"}
FILES_OF_EACH = 12
FUNCTION = re.compile(r"^c?fn=\(\d+\) (_ZN[^'\s]+|_R\w+|main)\b", re.MULTILINE)
# What changes with the compiler or a crate's version: a symbol's hash and suffix, a crate's hash, a back reference.
UNSTEADY = re.compile(r"(?<=17h)[0-9a-f]{16}E.*|(?<=Cs)[0-9A-Za-z]{9,11}_|(?<=B)[0-9A-Za-z]{0,2}_")


def patterns_of_run(target: str, source: Path, folder: Path) -> set[str]:
    profile = folder / "profile"
    callgrind = ["valgrind", "-q", "--tool=callgrind", "--demangle=no", f"--callgrind-out-file={profile}"]
    subprocess.run([*callgrind, *asmith_command(target, source, folder / "out.o")], check=True, capture_output=True)
    return {UNSTEADY.sub("*", name) for name in FUNCTION.findall(profile.read_text())}


def patterns_of_target(target: str, folder: Path) -> set[str]:
    """Those that a third of the files of some kind need."""
    common = set()
    for name, glob in SAMPLES.items():
        sources = sorted(find_set(name).glob(f"{target}/{glob}"))
        runs = [patterns_of_run(target, source, folder) for source in sources[:: len(sources) // FILES_OF_EACH]]
        common |= {pattern for pattern in set.union(*runs) if 3 * sum(pattern in run for run in runs) >= len(runs)}
    return common


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        used = [patterns_of_target(target, Path(folder)) for target in TARGETS]
    # Functions that the same targets use stand together.
    order = sorted(set.union(*used), key=lambda pattern: ([pattern in patterns for patterns in used], pattern))
    rows = "".join(f"    *(.text.*{pattern})\n" for pattern in order)
    SCRIPT.write_text(
        "/* Written by conformance/tools/function_order.py. A name that is gone costs only a little speed. */\n"
        f"SECTIONS {{\n  .text.common : {{\n{rows}  }}\n}} INSERT AFTER .text;\n"
    )


if __name__ == "__main__":
    main()
