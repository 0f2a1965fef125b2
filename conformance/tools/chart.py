#!/usr/bin/env python3
"""Draws the CPU ratios in the output of bench.py: bench.py | chart.py > docs/speed.svg"""

import re
import sys

ROW = re.compile(r"^(\S+) (\w+) \(.*\): cpu ([\d.]+)x", re.MULTILINE)
COLOURS = ["#2b6cb0", "#63b3ed", "#dd6b20", "#f6ad55"]
LEFT, TOP, WIDTH, BAR, GAP = 120, 56, 560, 14, 12


def text(x: float, y: float, words: str, extra: str = "") -> str:
    return f'<text x="{x:.0f}" y="{y:.0f}" {extra}>{words}</text>'


def box(x: float, y: float, width: float, height: float, colour: str) -> str:
    return f'<rect x="{x:.0f}" y="{y:.0f}" width="{width:.0f}" height="{height:.0f}" fill="{colour}"/>'


def chart(ratios: dict[str, dict[str, float]]) -> str:
    workloads = list(dict.fromkeys(name for row in ratios.values() for name in row))
    scale = WIDTH / max(ratio for row in ratios.values() for ratio in row.values())
    parts = [text(LEFT, 20, "Times less CPU time than the fastest of gas and llvm-mc", 'font-weight="bold"')]
    for i, name in enumerate(workloads):
        parts += [box(LEFT + 110 * i, 30, 10, 10, COLOURS[i]), text(LEFT + 110 * i + 15, 40, name)]
    y = TOP
    for target, row in ratios.items():
        parts.append(text(LEFT - 8, y + BAR * len(row) / 2 + 4, target, 'text-anchor="end"'))
        for name, ratio in row.items():
            parts.append(box(LEFT, y, ratio * scale, BAR - 2, COLOURS[workloads.index(name)]))
            parts.append(text(LEFT + ratio * scale + 4, y + BAR - 4, f"{ratio:.1f}"))
            y += BAR
        y += GAP
    width = LEFT + WIDTH + 50
    opening = (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{y}" font-family="sans-serif" font-size="12">'
    )
    return "\n".join([opening, box(0, 0, width, y, "white"), *parts, "</svg>"])


def main() -> None:
    ratios: dict[str, dict[str, float]] = {}
    for target, workload, ratio in ROW.findall(sys.stdin.read()):
        ratios.setdefault(target, {})[workload] = float(ratio)
    if not ratios:
        sys.exit("no line of bench.py's output was found")
    print(chart(ratios))


if __name__ == "__main__":
    main()
