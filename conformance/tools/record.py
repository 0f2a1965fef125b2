#!/usr/bin/env python3
"""Records from the references all that `cargo test` compares with: each case's object, and each ISA's bytes."""

import argparse
import os
import re
import subprocess
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import objdiff
from reference import BIN, CONFORMANCE, reference_command, run

CRATES = CONFORMANCE.parent / "crates"


def record_cases() -> None:
    objects = []
    for source in sorted(path for path in CONFORMANCE.glob("cases/*/*/*") if path.suffix in (".s", ".S", ".asm")):
        # These objects name the directory that they are made in, so only a live reference can judge them.
        if source.parent.parent.name == "own-lines":
            continue
        standard, output = source.with_suffix(".ref"), source.with_suffix(".o")
        command = reference_command(source.parent.name, standard if standard.exists() else source, output)
        # NASM puts the name of its input in the object.
        command = [source.name if word == str(source) and source.suffix == ".asm" else word for word in command]
        if subprocess.run(command, cwd=source.parent, capture_output=True, timeout=120, check=False).returncode:
            source.with_suffix(".expected").write_text("refused\n")
        else:
            objects.append(output)
    try:
        command = ["cargo", "run", "-q", "-p", "asmith-testkit", "--example", "describe", *map(str, objects)]
        subprocess.run(command, check=True, cwd=CONFORMANCE)
    finally:
        for output in objects:
            output.unlink()


def assemble(command: list[str], statement: str) -> tuple[objdiff.Section, str] | None:
    """The section that one statement makes, and the warnings. A new section has no padding."""
    with tempfile.TemporaryDirectory() as folder:
        source, output = Path(folder, "a.s"), Path(folder, "a.o")
        source.write_text(f'.section code,"x"\n{statement}\n')
        result = run([*command, str(source), "-o", str(output)])
        return None if result.returncode else (objdiff.read(output).sections["code"], result.stderr)


def aarch64_line(line: str) -> str:
    """`word[!][+relocation]  statement`"""
    if not line or line.startswith("#"):
        return line
    statement = line.split(maxsplit=1)[1]
    outcome = "refused"
    if made := assemble([str(BIN / "gas-aarch64"), "-march=all"], statement):
        section, warnings = made
        outcome = section.data[::-1].hex() + "!" * ("Warning" in warnings)
        outcome += "".join("+" + relocation[1].removeprefix("type ") for relocation in section.relocations)
    return f"{outcome:12} {statement}"


def riscv_line(flag: str, line: str) -> str:
    """`statement  bytes`, under the last flag above it."""
    if not (found := re.fullmatch(r"([^#-].*?)( +)\S+", line)):
        return line
    made = assemble([str(BIN / "gas-riscv64"), flag], found[1])
    return found[1] + found[2] + (made[0].data.hex() if made else "refused")


def record_instructions() -> None:
    with ThreadPoolExecutor() as pool:
        for path in CRATES.glob("asmith-aarch64/tests/data/*.txt"):
            path.write_text("\n".join(pool.map(aarch64_line, path.read_text().split("\n"))))
        for path in CRATES.glob("asmith-riscv/tests/data/*.txt"):
            lines, flags = path.read_text().split("\n"), [""]
            for line in lines:
                flags.append(line if line.startswith("-march") else flags[-1])
            path.write_text("\n".join(pool.map(riscv_line, flags[1:], lines)))
    command = ["cargo", "test", "-q", "-p", "asmith-x86", "--test", "recorded", "--", "--ignored"]
    subprocess.run(command, check=True, cwd=CONFORMANCE, env={**os.environ, "GAS": str(BIN / "gas-x86_64")})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", action="store_true", help="only the files under cases/, which is much quicker")
    only_cases = parser.parse_args().cases
    subprocess.run([CONFORMANCE / "tools/setup"], check=True, stdout=subprocess.DEVNULL)
    record_cases()
    if not only_cases:
        record_instructions()
        subprocess.run([CONFORMANCE / "tools/record-flat"], check=True)


if __name__ == "__main__":
    main()
