"""Where the references and inputs are, and the commands that assemble a file for each target.

A file's suffix gives its language: `.s` is GNU assembly, `.S` is that behind the C preprocessor, `.asm` is NASM's.
"""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

CONFORMANCE = Path(__file__).resolve().parent.parent
CACHE = Path(os.environ.get("ASMITH_CACHE") or Path(os.environ.get("XDG_CACHE_HOME", Path.home() / ".cache"), "asmith"))
BIN = CACHE / "bin"
ASMITH = Path(os.environ.get("ASMITH", "target/release/asmith")).absolute()
SUFFIXES = (".s", ".S", ".asm")


class Target(NamedTuple):
    triple: str
    gas: str | None  # None: LLVM is the reference
    flags: tuple[str, ...] = ()  # what a compiler driver passes
    gas_defaults: tuple[str, ...] = ()  # turns off what only some builds of gas add
    nasm_format: str = ""


X86_DEFAULTS = ("-mx86-used-note=no", "--nocompress-debug-sections")
TARGETS = {
    "x86_64": Target("x86_64-linux-gnu", "gas-x86_64", ("--64",), X86_DEFAULTS, "elf64"),
    "i686": Target("i686-linux-gnu", "gas-x86_64", ("--32",), X86_DEFAULTS, "elf32"),
    "aarch64": Target("aarch64-linux-gnu", "gas-aarch64"),
    "riscv64": Target("riscv64-linux-gnu", "gas-riscv64", ("-march=rv64gc", "-mabi=lp64d")),
    "riscv32": Target("riscv32-linux-gnu", "gas-riscv64", ("-march=rv32gc", "-mabi=ilp32d")),
    "x86_64-macho": Target("x86_64-apple-macos11", None, nasm_format="macho64"),
    "aarch64-macho": Target("arm64-apple-macos11", None),
    "x86_64-mingw": Target("x86_64-w64-mingw32", "gas-mingw", ("--64",), nasm_format="win64"),
    "i686-mingw": Target("i686-w64-mingw32", "gas-mingw", ("--32",), nasm_format="win32"),
    "x86_64-msvc": Target("x86_64-pc-windows-msvc", None),
    "aarch64-msvc": Target("aarch64-pc-windows-msvc", None),
    "flat": Target("", None, nasm_format="bin"),
}
LLVM_FEATURES = {"riscv64": ["-mattr=+m,+a,+f,+d,+c,+relax"], "aarch64-macho": ["-mcpu=apple-m1"]}
LLVM_FEATURES["riscv32"] = LLVM_FEATURES["riscv64"]


def flags_of(source: Path) -> list[str]:
    """The flags that a comment `flags: ...` on the first line asks for. `$SET` is the set's folder.

    Those in the variable EXTRA_FLAGS follow.
    """
    with source.open(encoding="latin-1") as file:
        found = re.match(r"(?:#|;|//) flags:(.*)", file.readline(4096))
    words = shlex.split(f"{found[1] if found else ''} {os.environ.get('EXTRA_FLAGS', '')}")
    return [word.replace("$SET", str(source.absolute().parent.parent)) for word in words]


def files(source: Path, output: Path) -> list[str]:
    return [*flags_of(source), "-o", str(output), str(source)]


def llvm_command(name: str, source: Path, output: Path) -> list[str]:
    flags = [f"-triple={TARGETS[name].triple}", *LLVM_FEATURES.get(name, []), "-filetype=obj"]
    return [str(BIN / "llvm-mc"), *flags, "-o", str(output), str(source)]


def clang(name: str) -> list[str]:
    return [str(BIN / "clang"), f"--target={TARGETS[name].triple}"]


def gcc(name: str) -> list[str]:
    return [f"{TARGETS[name].triple}-gcc"]


def preprocessed_command(compiler: list[str], name: str, source: Path, output: Path) -> list[str]:
    """A compiler's preprocessor, piped into the reference with the flags that a driver would hand on."""
    target, flags = TARGETS[name], flags_of(source)
    handed_on = [flag for flag in flags if flag.startswith(("-march", "-mabi")) and "86" not in name]
    handed_on += ["-fpic"] if name.startswith("riscv") and "-fPIC" in flags else []
    handed_on += ["--noexecstack"] if "linux" in target.triple else []  # the default of `asmith build`
    gas = [str(BIN / str(target.gas)), *target.gas_defaults, *target.flags, *handed_on, "-o", str(output)]
    steps = [*compiler, "-E", *flags, str(source)], gas if target.gas else llvm_command(name, Path("-"), output)
    return ["bash", "-o", "pipefail", "-c", " | ".join(map(shlex.join, steps))]


def reference_command(name: str, source: Path, output: Path) -> list[str]:
    target = TARGETS[name]
    if source.suffix == ".asm":
        return [str(BIN / "nasm"), "-f", target.nasm_format, *files(source, output)]
    if source.suffix == ".S":
        return preprocessed_command(gcc(name) if target.gas else clang(name), name, source, output)
    if target.gas is None:
        return llvm_command(name, source, output)
    return [str(BIN / target.gas), *target.gas_defaults, *target.flags, *files(source, output)]


def asmith_command(name: str, source: Path, output: Path) -> list[str]:
    target = TARGETS[name]
    if source.suffix == ".asm":
        return [str(ASMITH), "nasm", "-f", target.nasm_format, *files(source, output)]
    if source.suffix == ".S":
        return [str(ASMITH), "build", "--target", target.triple, *files(source, output)]
    return [str(ASMITH), "as", "--target", target.triple, *target.flags, *files(source, output)]


def run(command: list[str], seconds: int = 120) -> subprocess.CompletedProcess[str]:
    try:
        return subprocess.run(
            command, capture_output=True, encoding="latin-1", timeout=seconds, check=False, stdin=subprocess.DEVNULL
        )
    except subprocess.TimeoutExpired:
        return subprocess.CompletedProcess(command, 124, "", f"no answer in {seconds} s")


def require_tools() -> None:
    if not (BIN / "nasm").exists():
        subprocess.run([CONFORMANCE / "tools/setup"], check=True, stdout=subprocess.DEVNULL)
    if not ASMITH.exists():
        print("asmith is not built: run `cargo build --release`, or set ASMITH")
        sys.exit(2)


def find_set(name: str) -> Path:
    """A set under cases/, or one that a script under corpus/ builds on first use."""
    for folder in (CONFORMANCE / "cases" / name, CACHE / "corpus" / name):
        if folder.is_dir():
            return folder
    recipe = CONFORMANCE / "corpus" / name
    if not recipe.is_file():
        sys.exit(f"no set or folder named {name}")
    partial = CACHE / "corpus" / f"{name}.partial"
    partial.mkdir(parents=True, exist_ok=True)
    print(f"building the set {name}; this takes minutes, once", file=sys.stderr)
    subprocess.run([recipe, partial], check=True, stdout=sys.stderr)
    return partial.rename(partial.with_suffix(""))
