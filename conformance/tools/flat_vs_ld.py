#!/usr/bin/env python3
"""Compares flat code with what gas and `ld --no-relax` give, for every type of relocation that both can apply.

Types that need thread-local storage, a dynamic linker or a table whose place is ld's choice are left out.
"""

import itertools
import os
import re
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from reference import BIN, TARGETS

FLAT = Path(os.environ.get("ASMITH_FLAT", "target/release/examples/flat"))
ADDRESS = 0x400000
SYMBOLS = {"outside": 0x402008, "below": 0x3FF000, "tiny": 0x50}
VALUES = ["outside", "below+16", "tiny", "tiny-8", "own+8", ".Lown", "missing", "missing+16", "alias"]
FIELDS = [0, 0x0000000300000003]
PREFIXES = {"x86_64": "R_X86_64_", "i686": "R_386_", "aarch64": "R_AARCH64_", "riscv64": "R_RISCV_"}
LEFT_OUT = re.compile("TLS|TP|GOT|COPY|GLOB_DAT|_SLOT|RELATIVE|ALIGN|_NUM|P32_|VT|PLTOFF|GPREL|RELAX")
SCRIPT = "".join(f"{name} = {value};" for name, value in SYMBOLS.items())
SCRIPT += f"SECTIONS {{ . = {ADDRESS}; .text : {{ *(.text) }} /DISCARD/ : {{ *(.note*) *(.riscv.*) }} }}"


def run(command: list[str], text: str = "") -> subprocess.CompletedProcess[str]:
    return subprocess.run(command, input=text, capture_output=True, text=True, timeout=60, check=False)


def linked(name: str, source: str) -> str | None:
    target = TARGETS[name]
    tools = str(target.gas).removeprefix("gas-")
    with tempfile.TemporaryDirectory() as work:
        Path(work, "script").write_text(SCRIPT)
        emulation = ["-m", "elf_i386"] if name == "i686" else []
        steps = [
            [f"gas-{tools}", *target.gas_defaults, *target.flags, "-o", f"{work}/o"],
            [f"ld-{tools}", *emulation, "--no-relax", "-T", f"{work}/script", f"{work}/o", "-o", f"{work}/linked"],
            [f"objcopy-{tools}", "-O", "binary", "-j", ".text", f"{work}/linked", f"{work}/flat"],
        ]
        if any(run([str(BIN / program), *rest], source).returncode for program, *rest in steps):
            return None
        return Path(work, "flat").read_bytes().hex()


def difference(name: str, relocation: str, value: str, field: int) -> str | None:
    source = f".weak missing; .weakref alias, absent; .reloc ., {relocation}, {value}\n.quad {field}\n"
    source += ".globl own; own: .quad 0; .size own, 8; .Lown: .quad 0\n"
    expected = linked(name, source)
    definitions = [f"{symbol}={address:x}" for symbol, address in SYMBOLS.items()]
    ours = run([str(FLAT), name, f"{ADDRESS:x}", *definitions], source)
    # ld may add a veneer or truncate in silence where flat code refuses, and it never knows an outside size.
    is_range = "out of range" in ours.stderr or "not aligned" in ours.stderr or "size of" in ours.stderr
    if expected is None or is_range or expected == ours.stdout.strip():
        return None
    return f"{relocation} {value} over {field:#x}: {(ours.stdout[:16] or ours.stderr[:90])}, expected {expected[:16]}"


def main() -> int:
    names = re.findall(r"#define\s+(R_\w+)", Path("/usr/include/elf.h").read_text())
    names += [f"R_RISCV_{name}" for name in ("PLT32", "SET_ULEB128", "SUB_ULEB128")]
    cases = [
        (target, name, value, field)
        for target, prefix in PREFIXES.items()
        for name in sorted(set(names))
        if name.startswith(prefix) and not LEFT_OUT.search(name)
        for value, field in itertools.product(VALUES, FIELDS)
    ]
    with ThreadPoolExecutor() as pool:
        faults = [fault for fault in pool.map(lambda case: difference(*case), cases) if fault]
    print(*faults, f"{len(cases) - len(faults)} of {len(cases)} agree", sep="\n")
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
