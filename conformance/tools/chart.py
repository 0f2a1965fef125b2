#!/usr/bin/env python3
"""Draws how many times less CPU time asmith takes than each peer: bench.py | chart.py > docs/speed.svg"""

import re
import sys

RESULT = re.compile(r"^(\S+) (big|nasm-\w+) \(.*\n(.*)", re.MULTILINE)
TIME = re.compile(r"([a-z-]+?)(?:-[\d.]+)? ([\d.]+) ms")
COLOURS = {"gas": "#2b6cb0", "llvm-mc": "#dd6b20", "nasm": "#2f855a"}
LEFT, TOP, WIDTH, BAR, GAP = 190, 56, 520, 14, 8


def text(x: float, y: float, words: str, extra: str = "") -> str:
    return f'<text x="{x:.0f}" y="{y:.0f}" {extra}>{words}</text>'


def box(x: float, y: float, width: float, height: float, colour: str) -> str:
    return f'<rect x="{x:.0f}" y="{y:.0f}" width="{width:.0f}" height="{height:.0f}" fill="{colour}"/>'


def chart(ratios: dict[str, dict[str, float]]) -> str:
    scale = WIDTH / max(ratio for row in ratios.values() for ratio in row.values())
    parts = [text(LEFT, 20, "Times less CPU time than each assembler", 'font-weight="bold"')]
    for i, (peer, colour) in enumerate(COLOURS.items()):
        parts += [box(LEFT + 110 * i, 30, 10, 10, colour), text(LEFT + 110 * i + 15, 40, peer)]
    y = TOP
    for label, row in ratios.items():
        parts.append(text(LEFT - 8, y + BAR * len(row) / 2 + 3, label, 'text-anchor="end"'))
        for peer, ratio in row.items():
            parts.append(box(LEFT, y, ratio * scale, BAR - 2, COLOURS[peer]))
            parts.append(text(LEFT + ratio * scale + 4, y + BAR - 4, f"{ratio:.1f}"))
            y += BAR
        y += GAP
    width = LEFT + WIDTH + 50
    opening = (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{y}" font-family="sans-serif" font-size="12">'
    )
    return "\n".join([opening, box(0, 0, width, y, "white"), *parts, "</svg>"])


def ratios_in(line: str) -> dict[str, float]:
    """Of two versions of a peer, the quicker counts."""
    times = dict(sorted(((name, float(time)) for name, time in TIME.findall(line)), key=lambda pair: -pair[1]))
    return {peer: times[peer] / times["asmith"] for peer in COLOURS if peer in times}


def main() -> None:
    results = RESULT.findall(sys.stdin.read())
    if not results:
        sys.exit("no line of bench.py's output was found")
    print(
        chart({f"{target}, {workload.replace('big', 'SQLite')}": ratios_in(line) for target, workload, line in results})
    )


if __name__ == "__main__":
    main()
