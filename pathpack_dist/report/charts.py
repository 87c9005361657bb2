"""The report's drawings, as inline SVG. Colours come from the page's style sheet."""

import math
from collections.abc import Mapping, Sequence
from html import escape
from typing import Any

import numpy as np

from pathpack_dist.report.wording import figure, printable

_WIDTH, _EVERY_TICK = 480, 25  # up to so many outcomes each have a tick
_SHOWN_NODES, _LABEL_CHARS, _NAME_CHARS = 12, 14, 28
_COLOURS, _KEYS_A_ROW = 5, 2


def _svg(height: float, label: str, parts: list[str], width: float = _WIDTH) -> str:
    size = f'viewBox="0 0 {width} {height}" style="max-width:{width * 1.15:.0f}px"'
    return f'<svg {size} role="img" aria-label="{escape(label)}">{"".join(parts)}</svg>'


def _text(x: float, y: float, words: str, anchor: str = "start", style: str = "") -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}" class="{style}">{escape(words)}</text>'


def bars(label: str, rows: Sequence[tuple[str, float, str]]) -> str:
    """Rows of (name, size, caption)."""
    top, parts = max((size for _, size, _ in rows), default=0) or 1, []
    for row, (name, size, caption) in enumerate(rows):
        y, length = 24 * row, max(1.0, 230 * size / top)
        parts.append(_text(104, y + 16, name, "end"))
        parts.append(f'<rect x="112" y="{y + 4}" width="{length:.1f}" height="16" rx="2" class="bar"/>')
        parts.append(_text(118 + length, y + 16, caption, style="faint"))
    return _svg(24 * len(rows) + 4, label, parts)


def _ticks(low: float, high: float) -> list[float]:
    rough = (high - low) / 4
    unit = 10.0 ** math.floor(math.log10(rough))
    step = next(unit * factor for factor in (1, 2, 5, 10) if unit * factor >= rough)
    return [step * index for index in range(math.ceil(low / step), math.floor(high / step) + 1)]


def convergence(trace: Sequence[Sequence[Any]]) -> str:
    """Value and bound against time. The axis closes in on the end of the run, where the two are near each other."""
    start, end = min(point[0] for point in trace), max(point[0] for point in trace)
    end += max(0.05 * (end - start), 1e-3)
    value, bound = trace[-1][1:3]
    bound = value if bound is None else bound
    reach = max(4 * (bound - value), 0.03 * bound, min(3.0, 0.3 * bound)) or 1.0
    low, high = max(0.0, value - reach), bound + reach
    left, right, top, bottom = 72, _WIDTH - 12, 24, 200

    def x_of(time: float) -> float:
        return left + (right - left) * (time - start) / (end - start)

    def y_of(height: float) -> float:
        return bottom - (bottom - top) * (max(low - reach, min(height, high + reach)) - low) / (high - low)

    parts = [
        f'<clipPath id="plot"><rect x="{left}" y="{top}" width="{right - left}" height="{bottom - top}"/></clipPath>'
    ]
    for tick in _ticks(low, high):
        parts.append(f'<path d="M{left} {y_of(tick):.1f}H{right}" class="grid"/>')
        parts.append(_text(left - 6, y_of(tick) + 4, figure(tick), "end", "faint"))
    parts += [_text(x_of(tick), bottom + 16, f"{tick:.6g} s", "middle", "faint") for tick in _ticks(start, end)]
    for column, style, name in ((2, "bound", "proven bound"), (1, "value", "best value")):
        points = [(x_of(point[0]), y_of(point[column])) for point in trace if point[column] is not None]
        if points:
            steps = "".join(f"H{x:.1f}V{y:.1f}" for x, y in points[1:])
            line = f"M{points[0][0]:.1f} {points[0][1]:.1f}{steps}H{right}"
            parts.append(f'<path d="{line}" class="line {style}" clip-path="url(#plot)"/>')
            parts.append(_text(left + 200 * (column - 1), 12, f"{name} {figure(trace[-1][column])}", style=style))
    return _svg(bottom + 24, "value and bound over time", parts)


def spread(noun: str, planned: dict[str, Any], mended: dict[str, Any] | None) -> str:
    """A histogram of the outcomes as planned, and the outline of one with fall-backs."""
    series = [
        (planned, "bar area", "value", "as planned"),
        *([(mended, "line outline", "bound", "with fall-backs")] if mended else []),
    ]
    high = 1.05 * max(max(own["chances"]) for own, *_ in series)
    seen = [
        own["fewest"] + at for own, *_ in series for at, chance in enumerate(own["chances"]) if chance > high / 1000
    ]
    start, end, (left, right, top, bottom) = min(seen), max(seen), (48, 2 * _WIDTH - 80, 28, 210)

    def x_of(outcome: float) -> float:
        return left + (right - left) * (outcome - start + 0.5) / (end - start + 1)

    def y_of(chance: float) -> float:
        return bottom - (bottom - top) * chance / high

    parts = []
    for tick in _ticks(0, high):
        parts.append(f'<path d="M{left} {y_of(tick):.1f}H{right}" class="grid"/>')
        parts.append(_text(left - 6, y_of(tick) + 4, f"{100 * tick:.3g}%", "end", "faint"))
    ticks = range(start, end + 1) if end - start < _EVERY_TICK else _ticks(start, end)
    parts += [_text(x_of(tick), bottom + 16, figure(tick), "middle", "faint") for tick in ticks]
    parts.append(_text((left + right) / 2, bottom + 34, noun, "middle", "faint"))
    for number, (own, style, colour, name) in enumerate(series):
        shown = [
            (outcome, chance) for outcome, chance in enumerate(own["chances"], own["fewest"]) if start <= outcome <= end
        ]
        steps = "".join(f"V{y_of(chance):.1f}H{x_of(outcome + 0.5):.1f}" for outcome, chance in shown)
        parts.append(f'<path d="M{x_of(shown[0][0] - 0.5):.1f} {bottom}{steps}V{bottom}" class="{style}"/>')
        parts.append(_text(left + 280 * number, 14, f"{name}: {own['expected']:,.2f} expected", style=colour))
    return _svg(bottom + 42, "the spread of outcomes", parts, right + 24)


def steps(label: str, series: Mapping[str, tuple[np.ndarray, np.ndarray]], noun: str, unit: str = "") -> str:
    """A staircase for each name, from its places along the axis and its heights there. Both axes start at 0."""
    end = max(1.0, *(float(places[-1]) for places, _ in series.values()))
    high = 1.05 * max(float(heights.max()) for _, heights in series.values()) or 1.0
    left, right, top = 52, _WIDTH - 20, 18 * -(-len(series) // _KEYS_A_ROW) + 12
    bottom = top + 180

    def x_of(place: float) -> float:
        return left + (right - left) * place / end

    def y_of(height: float) -> float:
        return bottom - (bottom - top) * height / high

    parts = [_text(x_of(tick), bottom + 16, figure(tick), "middle", "faint") for tick in _ticks(0, end)]
    parts.append(_text((left + right) / 2, bottom + 34, noun, "middle", "faint"))
    for tick in _ticks(0, high):
        parts.append(f'<path d="M{left} {y_of(tick):.1f}H{right}" class="grid"/>')
        parts.append(_text(left - 6, y_of(tick) + 4, figure(tick) + unit, "end", "faint"))
    for number, (name, (places, heights)) in enumerate(series.items()):
        style = f"line series{number % _COLOURS}{' dashed' * (number >= _COLOURS)}"
        stairs = "".join(f"H{x_of(x):.1f}V{y_of(y):.1f}" for x, y in zip(places, heights, strict=True))
        parts.append(f'<path d="M{left} {y_of(heights[0]):.1f}{stairs}H{right}" class="{style}"/>')
        row, column = divmod(number, _KEYS_A_ROW)
        x, y = left + column * (right - left) / _KEYS_A_ROW, 18 * row + 12
        parts.append(f'<path d="M{x:.1f} {y - 4}h18" class="{style}"/>')
        parts.append(_text(x + 24, y, _short(name, _NAME_CHARS)))
    return _svg(bottom + 42, label, parts)


def intervals(label: str, rows: Sequence[tuple[str, float, float, str]]) -> str:
    """Rows of (name, middle, half the width, caption), about a line at 0."""
    reach = max(abs(middle) + half for _, middle, half, _ in rows) or 1.0
    zero, scale = 282, 90 / reach
    parts = [f'<path d="M{zero} 0V{24 * len(rows)}" class="arrow"/>']
    for row, (name, middle, half, caption) in enumerate(rows):
        y = 24 * row + 12
        parts.append(_text(182, y + 4, _short(name, _NAME_CHARS), "end"))
        parts.append(f'<path d="M{zero + scale * (middle - half):.1f} {y}h{2 * scale * half:.1f}" class="line"/>')
        parts.append(f'<circle cx="{zero + scale * middle:.1f}" cy="{y}" r="3.5" class="bar"/>')
        parts.append(_text(_WIDTH, y + 4, caption, "end", "faint"))
    parts.append(_text(zero, 24 * len(rows) + 14, "0", "middle", "faint"))
    return _svg(24 * len(rows) + 20, label, parts)


def _short(words: str, most: int) -> str:
    return words if len(words) <= most else words[: most - 1] + "\N{HORIZONTAL ELLIPSIS}"


def drawing(paths: Sequence[Sequence[Any]], captions: Sequence[Sequence[str]], are_cycles: bool = False) -> str:
    """A row of boxes for each path or cycle, with a caption on each arrow. A long path is cut short."""
    longest = max(len(printable(label)) for path in paths for label in path[:_SHOWN_NODES])
    box = 18 + 7.2 * min(longest, _LABEL_CHARS)
    gap = max(36, 16 + 6 * max((len(caption) for row in captions for caption in row[:_SHOWN_NODES]), default=0))
    parts, pitch = [], 56 if are_cycles else 34
    for row, path in enumerate(paths):
        y = pitch * row + 6
        for place, label in enumerate(path[:_SHOWN_NODES]):
            x, words = 2 + place * (box + gap), printable(label)
            shape = f'<rect x="{x:.1f}" y="{y}" width="{box:.1f}" height="24" rx="12"/>'
            name = _text(x + box / 2, y + 16, _short(words, _LABEL_CHARS), "middle")
            style = "node" if place or are_cycles else "root"
            parts.append(f'<g class="{style}"><title>{escape(words)}</title>{shape}{name}</g>')
            if place:
                parts.append(f'<path d="M{x - gap + 3:.1f} {y + 12}H{x - 3:.1f}l-6 -4m6 4l-6 4" class="arrow"/>')
                parts.append(_text(x - gap / 2, y + 6, captions[row][place - 1], "middle", "small"))
        if are_cycles:
            first, last = 2 + box / 2, 2 + box / 2 + (len(path) - 1) * (box + gap)
            parts.append(f'<path d="M{last:.1f} {y + 26}v14H{first:.1f}v-13l-4 6m4 -6l4 6" class="arrow"/>')
            parts.append(_text((first + last) / 2, y + 36, captions[row][-1], "middle", "small"))
        if len(path) > _SHOWN_NODES:
            parts.append(
                _text(_SHOWN_NODES * (box + gap) - gap + 10, y + 16, f"+ {len(path) - _SHOWN_NODES:,}", style="faint")
            )
    width = min(max(map(len, paths)), _SHOWN_NODES) * (box + gap) - gap + 60
    return _svg(pitch * len(paths) + 6, "the cycles" if are_cycles else "the paths", parts, round(width))
