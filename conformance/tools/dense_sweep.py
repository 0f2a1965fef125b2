#!/usr/bin/env python3
"""Varies the operands of the instructions that compilers write, in their spelling, and compares each line with gas.

sweep.py tries every form a few times. This tries the forms that have short cuts hundreds of times each.
"""

import argparse
import random
import re
import sys
import tempfile
from collections import defaultdict
from pathlib import Path

from reference import asmith_command, find_set, reference_command, require_tools
from sweep import ISAS, assemble, form_of

INSTRUCTION = re.compile(r"^\t([a-z][\w.]*)\t([^\n\t\"]+)$", re.MULTILINE)
NUMBER = re.compile(r"(?<![\w.])-?\d+(?![\w.])")
WORD = re.compile(r"%?\b[a-z]+\d*[a-z]?\b")
X86_ADDRESS = re.compile(r"-?\d*\([^)]*\)")
EDGES = [sign * ((1 << power) + step) for power in range(31) for step in (-8, -2, -1, 0, 1) for sign in (1, -1)]
BATCH = 20_000


def compilers_lines(target: str) -> dict[str, list[str]]:
    """Those without symbols, by form."""
    forms = defaultdict(set)
    for source in find_set("compiler").glob(f"{target}/[ls]*.s"):
        for mnemonic, operands in set(INSTRUCTION.findall(source.read_text("latin-1"))):
            if not re.search(r"\.L|[@_A-Z]|[a-z]{5}", operands):
                forms[form_of(f"{mnemonic} {operands}")].add(f"{mnemonic}\t{operands}")
    return {form: sorted(lines) for form, lines in sorted(forms.items())}


def varied(line: str, words: list[str], addresses: list[str], rng: random.Random) -> str:
    mnemonic, operands = line.split("\t")
    if addresses:
        if "(" not in operands and rng.random() < 0.3:
            operands = re.sub(r"%\w+$", "()", operands)
        operands = X86_ADDRESS.sub(lambda _: rng.choice(addresses), operands)

    def number(old: re.Match[str]) -> str:
        return rng.choice([old[0], old[0], "0", "1", str(rng.randrange(64)), str(rng.choice(EDGES))])

    def word(old: re.Match[str]) -> str:
        alike = [other for other in rng.sample(words, 20) if other[:2].rstrip("0123456789") in old[0][:2]]
        return rng.choice([old[0], old[0], *alike[:2], *rng.sample(words, rng.random() < 0.1)])

    return f"{mnemonic}\t{WORD.sub(word, NUMBER.sub(number, operands))}"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("target", choices=ISAS)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--count", type=int, default=200_000)
    args = parser.parse_args()
    require_tools()
    rng, forms = random.Random(args.seed), list(compilers_lines(args.target).values())
    operands = " ".join(line.split("\t")[1] for lines in forms for line in lines[:200])
    words = sorted(word for word in set(WORD.findall(operands)) if re.search(r"%|\d|sp|zr|zero", word))
    addresses = sorted(set(X86_ADDRESS.findall(operands))) if args.target in ("x86_64", "i686") else []
    lines = sorted({varied(rng.choice(rng.choice(forms)), words, addresses, rng) for _ in range(args.count)})
    # asmith expands `mov Xd, large`, which gas refuses.
    lines = [line for line in lines if not re.fullmatch(r"mov\t[wx]\w+, #?-?\d+( *//.*)?", line)]
    faults = valid = 0
    with tempfile.TemporaryDirectory() as folder:
        for batch in (lines[start : start + BATCH] for start in range(0, len(lines), BATCH)):
            expected, actual = (
                assemble(args.target, batch, way, Path(folder)) for way in (reference_command, asmith_command)
            )
            valid += sum(code != "refused" for code in expected.values())
            for line in (line for line in batch if expected[line] != actual[line]):
                faults += 1
                print(f"{line}: {actual[line]}, expected {expected[line]}")
    print(f"{args.target}: {faults} of {len(lines)} lines differ; gas takes {valid}")
    return int(faults > 0)


if __name__ == "__main__":
    sys.exit(main())
