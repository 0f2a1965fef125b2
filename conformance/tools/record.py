#!/usr/bin/env python3
"""Records what the reference makes of every case, as <name>.expected, for `cargo test` to compare with."""

import subprocess

from reference import CONFORMANCE, reference_command, run


def main() -> None:
    subprocess.run([CONFORMANCE / "tools/setup"], check=True, stdout=subprocess.DEVNULL)
    objects = []
    for source in sorted(CONFORMANCE.glob("cases/*/*/*.s")):
        # These objects name the directory that they are made in, so only a live reference can judge them.
        if source.parent.parent.name == "own-lines":
            continue
        standard, output = source.with_suffix(".ref"), source.with_suffix(".o")
        if run(reference_command(source.parent.name, standard if standard.exists() else source, output)).returncode:
            source.with_suffix(".expected").write_text("refused\n")
        else:
            objects.append(output)
    try:
        command = ["cargo", "run", "-q", "-p", "asmith-testkit", "--example", "describe", *map(str, objects)]
        subprocess.run(command, check=True, cwd=CONFORMANCE)
    finally:
        for output in objects:
            output.unlink()


if __name__ == "__main__":
    main()
