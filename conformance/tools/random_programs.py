#!/usr/bin/env python3
"""Makes random programs of jumps, alignment, label differences and macros, and compares them with the reference.

A program depends only on its target and seed. One that differs is cut down to the lines that matter, and printed.
"""

import argparse
import random
import sys
import tempfile
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from check import check_assembly
from reference import reference_command, require_tools, run


class Machine(NamedTuple):
    """What a program may use on one target."""

    plain: tuple[str, ...]
    jumps: tuple[str, ...]  # `{}` is the target
    with_number: str  # `{}` is a small number
    unit: int  # code stays aligned to this
    reaches: tuple[int, ...]  # distances at which a jump changes its form


X86 = Machine(
    ("nop", "ret", "addl %eax, %ebx", "movl $1, %ecx", "call outside"),
    ("jmp {}", "je {}", "jne {}", "jl {}", "jmp {}", "call {}"),
    "addl ${}, %eax",
    1,
    (64, 128),
)
MACHINES = {
    "x86_64": X86,
    "i686": X86,
    "aarch64": Machine(
        ("nop", "ret", "add x0, x1, x2", "bl outside", "ldr x0, =0x123456789"),
        ("b {}", "b.eq {}", "cbz x0, {}", "bl {}", "adr x1, {}"),
        "add x0, x0, #{}",
        4,
        (128,),
    ),
    "riscv64": Machine(
        ("nop", "ret", "add a0, a1, a2", "mv a0, a1", "call outside"),
        ("j {}", "beqz a0, {}", "bne a0, a1, {}", "jal {}", "bnez t0, {}", "lla a0, {}"),
        "addi a0, a0, {}",
        2,
        (256, 256, 2048, 4096),
    ),
}


class Program:
    """One program. Each statement is valid without the others, except for the labels and macros that it names."""

    def __init__(self, target: str, seed: int) -> None:
        self.random = random.Random(f"{target} {seed}")
        self.machine = MACHINES[target]
        self.labels = [self.random.choice((".L", ".L", "local", "global")) + str(i) for i in range(self.size(2, 30))]
        self.placed: list[str] = []
        self.constants = 0
        kinds: dict[Callable[[], str], int] = {
            self.plain: 6,
            self.jump: 10,
            self.gap: 6,
            self.alignment: 3,
            self.numeric_jump: 2,
            self.table: 2,
            self.macro_call: 2,
            self.repeat: 1,
            self.conditional: 1,
            self.assignment: 1,
            self.measured_gap: 1,
            self.subsection: 1,
            self.unwind: 1,
        }
        # Leaving kinds out at random gives programs that are dense in the rest.
        self.kinds = {kind: weight for kind, weight in kinds.items() if kind == self.jump or self.random.random() < 0.6}

    def size(self, least: int, most: int) -> int:
        return self.random.randint(least, most)

    def lines(self) -> list[str]:
        lines = self.macros() + [f".globl {label}" for label in self.labels if label.startswith("global")]
        lines += [".cfi_startproc", "1: 2:"]
        for label in self.labels:
            kinds = self.random.choices(list(self.kinds), list(self.kinds.values()), k=self.size(0, 5))
            lines += [*(kind() for kind in kinds), f"{label}:"]
            self.placed.append(label)
        return [*lines, "1: 2:", ".cfi_endproc"]

    def macros(self) -> list[str]:
        jump = self.random.choice(self.machine.jumps)
        inner, outer = jump.format(r".Lover\@"), jump.format(r"\to")
        step = self.machine.with_number.format(r"\n")
        return [
            rf".macro hop to, n=1; {inner}; .skip \n*{self.machine.unit}; .Lover\@: {outer}; .endm",
            rf".macro count to, n=3; .if \n; {step}; count \to, (\n-1); .else; hop \to; .endif; .endm",
        ]

    def label(self) -> str:
        """Mostly one nearby, so that jumps are close to the reach of their short forms."""
        near = len(self.placed) + self.size(-3, 3)
        return self.random.choice(self.labels) if self.random.random() < 0.2 else self.labels[near % len(self.labels)]

    def difference(self) -> str:
        first, second = sorted((self.label(), self.label()), key=self.labels.index)
        return f"{second} - {first}"

    def plain(self) -> str:
        return self.random.choice(self.machine.plain)

    def jump(self) -> str:
        return self.random.choice(self.machine.jumps).format(self.label() if self.size(0, 15) else "outside")

    def numeric_jump(self) -> str:
        jump = self.random.choice(self.machine.jumps).format(self.random.choice(("1b", "1f", "2b", "2f")))
        return f"{self.size(1, 3)}: {jump}"

    def gap(self) -> str:
        size = self.random.choice((self.size(1, 40), self.random.choice(self.machine.reaches) - self.size(0, 16)))
        count = size // self.machine.unit + 1
        return self.random.choice((f".skip {count * self.machine.unit}", f".fill {count}, {self.machine.unit}, 1"))

    def alignment(self) -> str:
        power = self.size(1, 6)
        limit = f",,{self.size(1, 1 << power)}"
        return self.random.choice((f".p2align {power}", f".p2align {power}{limit}", f".balign {1 << power}, 0"))

    def measured_gap(self) -> str:
        """Filler whose size is a distance that layout has yet to find."""
        if len(self.placed) < 2:
            return self.plain()
        size = f"(({self.placed[-1]} - {self.placed[-2]}) & 7) * {self.machine.unit}"
        return self.random.choice((f".skip {size}", f".org . + {size}", f".org . + {self.machine.unit * 3}"))

    def table(self) -> str:
        directive = self.random.choice((".long", ".quad", ".2byte", ".uleb128", ".uleb128"))
        value = self.difference() + self.random.choice(("", "", " + 3", " + 120"))
        if directive == ".long" and not self.size(0, 3):
            value = self.random.choice((f"{self.label()} - .", self.label()))
        section = self.random.choice((".rodata", ".data", ".gcc_except_table"))
        return f".pushsection {section}; {directive} {value}; .popsection"

    def assignment(self) -> str:
        self.constants += 1
        name = self.random.choice(("size", ".Lsize")) + str(self.constants)
        value = self.random.choice((self.difference(), f"{self.label()} + 4", "."))
        parts = [f".set {name}, {value}", f".pushsection .data; .long {name}; .popsection"]
        return "; ".join(self.random.sample(parts, 2))

    def macro_call(self) -> str:
        arguments = self.random.choice(("", f", {self.size(1, 9)}", f", n={self.size(1, 9)}"))
        return f"{self.random.choice(('hop', 'count'))} {self.label()}{arguments}"

    def repeat(self) -> str:
        jump = self.random.choice(self.machine.jumps).format(r"\to")
        step = self.machine.with_number.format(r"\n")
        return self.random.choice(
            (
                f".rept {self.size(0, 40)}; {self.numeric_jump()}; {self.plain()}; .endr",
                f".irp to, {self.label()}, {self.label()}; {jump}; .endr",
                f".irpc n, {self.size(0, 999)}; {step}; .endr",
            )
        )

    def conditional(self) -> str:
        test = self.random.choice((f".ifdef {self.label()}", f".if {self.size(0, 3)} > 1", f".ifc {self.label()}, .L1"))
        return f"{test}; {self.jump()}; .else; {self.gap()}; .endif"

    def subsection(self) -> str:
        return f".subsection {self.size(1, 2)}; {self.jump()}; {self.gap()}; {self.alignment()}; .previous"

    def unwind(self) -> str:
        return f".cfi_def_cfa_offset {16 * self.size(1, 20)}"


def write(lines: list[str], source: Path) -> Path:
    source.write_text("".join(f"{line}\n" for line in lines))
    return source


def is_accepted(source: Path) -> bool:
    return run(reference_command(source.parent.name, source, source.with_suffix(".o"))).returncode == 0


def reduce(lines: list[str], source: Path) -> list[str]:
    """Drops runs of lines for as long as the reference gives the same verdict and asmith still differs from it."""
    verdict = is_accepted(write(lines, source))
    length = len(lines) // 2
    while length:
        for start in reversed(range(0, len(lines), length)):
            shorter = lines[:start] + lines[start + length :]
            if is_accepted(write(shorter, source)) == verdict and check_assembly(source):
                lines = shorter
        length //= 2
    return lines


def check_target(target: str, seeds: range, show: int, folder: Path) -> Counter[str]:
    source = folder / target / "random.s"
    source.parent.mkdir()
    outcomes: Counter[str] = Counter()
    for seed in seeds:
        lines = Program(target, seed).lines()
        if check_assembly(write(lines, source)) is None:
            outcomes["match" if is_accepted(source) else "refused by both"] += 1
            continue
        outcomes["differ"] += 1
        if outcomes["differ"] <= show:
            write(reduce(lines, source), source)
            print(f"# {target}, seed {seed}: {check_assembly(source)}\n{source.read_text()}", flush=True)
    return outcomes


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("-t", "--target", action="append", choices=MACHINES)
    parser.add_argument("--seed", type=int, default=1, help="the first seed")
    parser.add_argument("--count", type=int, default=200, help="programs for each target")
    parser.add_argument("--show", type=int, default=3, help="differing programs to print for each target")
    args = parser.parse_args()
    require_tools()

    differences = 0
    with tempfile.TemporaryDirectory() as folder:
        for target in args.target or MACHINES:
            outcomes = check_target(target, range(args.seed, args.seed + args.count), args.show, Path(folder))
            print(f"{target}: {', '.join(f'{count} {outcome}' for outcome, count in outcomes.most_common())}")
            differences += outcomes["differ"]
    return int(differences > 0)


if __name__ == "__main__":
    sys.exit(main())
