#!/usr/bin/env python3
"""Writes crates/asmith/function-order.ld from the functions that the release binary runs on ordinary files."""

import re
import subprocess
import tempfile
from collections import defaultdict
from pathlib import Path

from reference import CONFORMANCE, TARGETS, asmith_command, find_set

SCRIPT = CONFORMANCE.parent / "crates/asmith/function-order.ld"
SAMPLES = {"compiler": "lua-*-O2g.s", "handwritten": "*.s"}
FILES_OF_EACH = 12
FUNCTION = re.compile(r"^c?fn=\(\d+\) ([^'\s]+)", re.MULTILINE)
RUST_NAME = re.compile(r"_ZN|_R|main$")
# What changes with the compiler or a crate's version: a symbol's hash and suffix, a crate's hash, a back reference.
UNSTEADY = re.compile(r"(?<=17h)[0-9a-f]{16}E.*|(?<=Cs)[0-9A-Za-z]{9,11}_|(?<=B)[0-9A-Za-z]{0,2}_")
ISA_OF_TARGET = {target: target.removesuffix("-macho").replace("i686", "x86_64") for target in TARGETS}
# What a real run takes from the C library and the profile does not show, such as the search of the vDSO.
UNSEEN_MEMBERS = [
    *("dl-lookup", "dl-lookup-direct", "dl-object", "dl-setup_hash"),
    *("madvise", "pthread_mutex_lock", "pthread_mutex_unlock", "strcmp-avx2"),
]
TEMPLATE = """\
/* Written by conformance/tools/function_order.py. A name that is gone costs only a little speed. */
SECTIONS {{
  .text.common : {{
{rows}    *crt1.o(.text) *crtbeginT.o(.text) *libgcc_eh.a:unwind-dw2-fde*.o(.text)
  }}
  .init : {{ KEEP(*(.init)) }}
  .fini : {{ KEEP(*(.fini)) }}
}} INSERT AFTER .text;
/* Without the ISAs' tables between them, the small constants fill few pages. */
SECTIONS {{
  .rodata.tables : {{ *(.rodata.*asmith_aarch645table*) *(.rodata.*asmith_riscv5table*) *(.rodata.*asmith_x865table*) }}
}} INSERT AFTER .eh_frame;
"""


def output_of(*command: str) -> str:
    return subprocess.run(command, check=True, capture_output=True, text=True).stdout


def functions_of_run(target: str, source: Path, folder: Path) -> set[str]:
    profile = folder / "profile"
    callgrind = ["valgrind", "-q", "--tool=callgrind", "--demangle=no", f"--callgrind-out-file={profile}"]
    output_of(*callgrind, *asmith_command(target, source, folder / "out.o"))
    return {UNSTEADY.sub("*", name) for name in FUNCTION.findall(profile.read_text())}


def functions_of_target(target: str, folder: Path) -> set[str]:
    """Those that a third of the files of some kind need."""
    common = set()
    for name, glob in SAMPLES.items():
        sources = sorted(find_set(name).glob(f"{target}/{glob}"))
        runs = [functions_of_run(target, source, folder) for source in sources[:: len(sources) // FILES_OF_EACH]]
        common |= {function for function in set.union(*runs) if 3 * sum(function in run for run in runs) >= len(runs)}
    return common


def rust_rows(users: dict[str, list[str]]) -> list[str]:
    """What one ISA alone needs comes first, and functions that the same targets use stand together."""

    def rank(function: str) -> tuple[int, list[str], list[str], str]:
        isas = sorted({ISA_OF_TARGET[target] for target in users[function]})
        return len(isas), isas, users[function], function

    return [f"*(.text.*{function})" for function in sorted(filter(RUST_NAME.match, users), key=rank)]


def libc_rows(functions: set[str]) -> list[str]:
    """The C library is placed by the members of its archive."""
    listing = output_of("nm", "-A", "--defined-only", output_of("cc", "-print-file-name=libc.a").strip())
    members = {member for member, name in re.findall(r":(\S+)\.o:\w+ [tTWi] (\S+)", listing) if name in functions}
    members |= set(UNSEEN_MEMBERS)
    # valgrind's processor has AVX2. A newer one takes other forms of the same functions.
    patterns = {re.sub(r"-avx.*", variant, member) for member in members for variant in ("-avx*", "-evex*")}
    return [f"*libc.a:{pattern}.o(.text .text.*)" for pattern in sorted(patterns)]


def main() -> None:
    users = defaultdict(list)
    with tempfile.TemporaryDirectory() as folder:
        for target in TARGETS:
            for function in functions_of_target(target, Path(folder)):
                users[function].append(target)
    rows = rust_rows(users) + libc_rows(set(users))
    SCRIPT.write_text(TEMPLATE.format(rows="".join(f"    {row}\n" for row in rows)))


if __name__ == "__main__":
    main()
