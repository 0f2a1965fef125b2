"""Where the references and inputs are, and the command that assembles a file for each target."""

import os
import shlex
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

CONFORMANCE = Path(__file__).resolve().parent.parent
CACHE = Path(os.environ.get("ASMITH_CACHE") or Path(os.environ.get("XDG_CACHE_HOME", Path.home() / ".cache"), "asmith"))
BIN = CACHE / "bin"
ASMITH = Path(os.environ.get("ASMITH", "target/release/asmith")).absolute()


class Target(NamedTuple):
    triple: str
    gas: str | None  # None: llvm-mc is the reference
    flags: tuple[str, ...] = ()  # what a compiler driver passes
    gas_defaults: tuple[str, ...] = ()  # turns off what only some builds of gas add


X86_DEFAULTS = ("-mx86-used-note=no", "--nocompress-debug-sections")
TARGETS = {
    "x86_64": Target("x86_64-linux-gnu", "gas-x86_64", ("--64",), X86_DEFAULTS),
    "i686": Target("i686-linux-gnu", "gas-x86_64", ("--32",), X86_DEFAULTS),
    "aarch64": Target("aarch64-linux-gnu", "gas-aarch64"),
    "riscv64": Target("riscv64-linux-gnu", "gas-riscv64", ("-march=rv64gc", "-mabi=lp64d")),
    "x86_64-macho": Target("x86_64-apple-macos11", None),
    "aarch64-macho": Target("arm64-apple-macos11", None),
}
LLVM_FEATURES = {"riscv64": ["-mattr=+m,+a,+f,+d,+c,+relax"], "aarch64-macho": ["-mcpu=apple-m1"]}


def flags_of(source: Path) -> list[str]:
    """The flags that a first line `# flags: ...` asks for."""
    with source.open(encoding="latin-1") as file:
        first = file.readline(4096)
    return shlex.split(first.removeprefix("# flags:")) if first.startswith("# flags:") else []


def llvm_command(name: str, source: Path, output: Path) -> list[str]:
    features = LLVM_FEATURES.get(name, [])
    return [
        str(BIN / "llvm-mc"),
        f"-triple={TARGETS[name].triple}",
        *features,
        "-filetype=obj",
        "-o",
        str(output),
        str(source),
    ]


def reference_command(name: str, source: Path, output: Path) -> list[str]:
    target = TARGETS[name]
    if target.gas is None:
        return llvm_command(name, source, output)
    return [
        str(BIN / target.gas),
        *target.gas_defaults,
        *target.flags,
        *flags_of(source),
        "-o",
        str(output),
        str(source),
    ]


def asmith_command(name: str, source: Path, output: Path) -> list[str]:
    target = TARGETS[name]
    return [
        str(ASMITH),
        "as",
        "--target",
        target.triple,
        *target.flags,
        *flags_of(source),
        "-o",
        str(output),
        str(source),
    ]


def run(command: list[str], seconds: int = 60) -> subprocess.CompletedProcess[str]:
    try:
        return subprocess.run(
            command, capture_output=True, encoding="latin-1", timeout=seconds, check=False, stdin=subprocess.DEVNULL
        )
    except subprocess.TimeoutExpired:
        return subprocess.CompletedProcess(command, 124, "", f"no answer in {seconds} s")


def require_tools() -> None:
    if not (BIN / "gas-x86_64").exists():
        subprocess.run([CONFORMANCE / "tools/setup"], check=True, stdout=subprocess.DEVNULL)
    if not ASMITH.exists():
        print("asmith is not built: run `cargo build --release`, or set ASMITH")
        sys.exit(2)


def find_set(name: str) -> Path:
    """A folder as given, a set under cases/, or a set that a script under corpus/ builds on first use."""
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
