"""Draws the results of compare.py as SVG: the times of each query, or an overview of each set of queries."""

import math
from html import escape

WIDTH, LEFT, RIGHT, TOP, ROW = 960, 420, 930, 84, 22
LABEL_CHARACTERS = 56

# Told apart by shape as well as by colour.
MARKS = [
    '<circle r="5" fill="#0b63b6"/>',
    '<circle r="4.5" fill="#fff" fill-opacity="0.6" stroke="#0b63b6" stroke-width="1.5"/>',
    '<rect x="-4.5" y="-4.5" width="9" height="9" fill="#d9730d"/>',
    '<path d="M0 -6L6 5H-6Z" fill="#666"/>',
]


def dot_plot(series: list[str], rows: list[tuple[str, dict[str, float]]]) -> str:
    """Each row is a label and the milliseconds of some of the series."""
    times = [value for _, values in rows for value in values.values()]
    scale = [digit * 10.0**power for power in range(-3, 8) for digit in (1, 2, 5)]
    low, high = max(tick for tick in scale if tick < min(times)), min(tick for tick in scale if tick > max(times))
    bottom = TOP + ROW * len(rows)

    def x_of(value: float) -> float:
        return LEFT + (RIGHT - LEFT) * math.log(value / low) / math.log(high / low)

    def mark(name: str, x: float, y: float) -> str:
        return f'<g transform="translate({x:.1f} {y})">{MARKS[series.index(name)]}</g>'

    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {WIDTH} {bottom + 30}" style="font: 12px sans-serif">',
        '<rect width="100%" height="100%" fill="#fff"/>',
        '<text x="12" y="24" font-size="15" font-weight="bold">Time of a search in milliseconds; left is faster</text>',
    ]
    x = 18
    for name in series:
        if any(name in values for _, values in rows):
            parts += [mark(name, x, 46), f'<text x="{x + 11}" y="50">{escape(name)}</text>']
            x += 44 + 6 * len(name)
    for index in range(0, len(rows), 2):
        parts.append(f'<rect y="{TOP + ROW * index}" width="100%" height="{ROW}" fill="#f3f4f6"/>')
    for tick in scale[scale.index(low) : scale.index(high) + 1]:
        parts.append(f'<path d="M{x_of(tick):.1f} {TOP}V{bottom}" stroke="#ccc"/>')
        parts += [
            f'<text x="{x_of(tick):.1f}" y="{y}" text-anchor="middle">{tick:g}</text>' for y in (TOP - 7, bottom + 17)
        ]
    for index, (label, values) in enumerate(rows):
        y = TOP + ROW * index + ROW // 2
        label = "".join(character if character.isprintable() else "?" for character in label)
        if len(label) > LABEL_CHARACTERS:
            label = label[: LABEL_CHARACTERS - 1] + "…"
        parts.append(f'<text x="12" y="{y + 4}" font-family="monospace" font-size="11.5">{escape(label)}</text>')
        parts += [mark(name, x_of(values[name]), y) for name in reversed(series) if name in values]
    return "\n".join([*parts, "</svg>\n"])


def overview(rows: list[tuple[str, list[float], list[float]]]) -> str:
    """Each row is a label, the sizes of flz's and zstd's files over the text's, and flz's speeds, warm and perhaps cold."""
    row, top, size_left, size_width, speed_left, speed_width = 46, 76, 200, 220, 500, 330
    blue, pale, orange, bottom = "#0b63b6", "#8fbbe6", "#d9730d", top + row * len(rows)
    largest = max(size for _, sizes, _ in rows for size in sizes)
    speeds = [speed for *_, own in rows for speed in own]
    low, high = min(0.5, min(speeds) / 2), max(2, *speeds)

    def speed_bar(speed: float) -> float:
        return speed_width * math.log(speed / low) / math.log(high / low)

    def bar(x: float, y: int, width: float, colour: str, label: str) -> str:
        box = f'<rect x="{x}" y="{y}" width="{width:.1f}" height="15" fill="{colour}"/>'
        return f'{box}<text x="{x + width + 5:.1f}" y="{y + 12}">{label}</text>'

    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 900 {bottom + 28}" style="font: 13px sans-serif">',
        '<rect width="100%" height="100%" fill="#fff"/>',
        f'<text x="{size_left}" y="26" font-weight="bold">Size, as a share of the text</text>',
        f'<text x="{speed_left}" y="26" font-weight="bold">Speed of flz grep, on a logarithmic scale</text>',
        bar(size_left, 40, 15, blue, "flz"),
        bar(size_left + 70, 40, 15, orange, "zstd -3"),
        bar(speed_left, 40, 15, blue, "files in memory"),
        bar(speed_left + 150, 40, 15, pale, "files on the disk"),
    ]
    for index, (label, sizes, own) in enumerate(rows):
        y = top + row * index
        parts.append(f'<text x="12" y="{y + 21}">{escape(label)}</text>')
        for place, (size, colour) in enumerate(zip(sizes, (blue, orange), strict=False)):
            parts.append(bar(size_left, y + 17 * place, size_width * size / largest, colour, f"{size:.1%}"))
        for place, (speed, colour) in enumerate(zip(own, (blue, pale), strict=False)):
            times = f"{speed:.0f}×" if speed >= 10 else f"{speed:.1f}×"
            parts.append(bar(speed_left, y + 17 * place, speed_bar(speed), colour, times))
    level = speed_left + speed_bar(1)
    parts.append(f'<path d="M{level:.1f} {top - 8}V{bottom}" stroke="{orange}" stroke-width="2"/>')
    parts.append(
        f'<text x="{level - 6:.1f}" y="{bottom + 16}">1×: ripgrep on the plain text, or ugrep if faster</text>'
    )
    return "\n".join([*parts, "</svg>\n"])
