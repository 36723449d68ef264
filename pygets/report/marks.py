"""Indicators on a panel: a marker for each kind, and labels that do not overlap."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import TextToPath

from pygets.core.arrays import Floats
from pygets.report.canvas import ACCENT, DATA, plain

STYLES = {
    "iis": ("o", "impulse"),
    "sis": ("s", "step"),
    "tis": ("^", "trend"),
    "mis": ("D", "coefficient shift"),
    "dis": ("*", "designed break"),
    "decay": ("v", "fading shock"),
    "uis": ("P", "user's indicator"),
    "variance": ("s", "new regime"),
}
_FONT_SIZE = 8.0
_PANEL_WIDTH = 450.0  # points; a little under that of a standard figure's panel
_UPRIGHT_PITCH = 12.0
_LONGEST_LABEL, _MOST_LABELS = 28, 16


@dataclass(frozen=True)
class Mark:
    row: int
    kind: str
    label: str
    strength: float  # decides which labels stay when not all fit


@dataclass(frozen=True)
class Labels:
    """The marks that get a label, in time order, and the room that each needs, in points."""

    marks: list[Mark]
    texts: list[str]
    pitches: Floats
    upright: bool
    height: float

    @classmethod
    def of(cls, marks: Sequence[Mark]) -> "Labels":
        strongest = sorted(marks, key=lambda mark: -mark.strength)
        shown = sorted(strongest[:_MOST_LABELS], key=lambda m: m.row)
        texts = [
            m.label if len(m.label) <= _LONGEST_LABEL else m.label[: _LONGEST_LABEL - 1] + "…"
            for m in shown
        ]
        font, measure = FontProperties(size=_FONT_SIZE), TextToPath().get_text_width_height_descent
        widths = np.array([measure(text, font, False)[0] for text in texts])
        if (widths + 7).sum() <= 0.85 * _PANEL_WIDTH:
            return cls(shown, texts, widths + 7, False, 24.0 if shown else 0.0)
        return cls(shown, texts, np.full(len(shown), _UPRIGHT_PITCH), True, widths.max() + 18)


def draw_markers(panel: Axes, at: Floats, heights: Floats, marks: Sequence[Mark]) -> None:
    shrink = 1.0 if len(marks) <= _MOST_LABELS else 0.65
    for kind, (marker, name) in STYLES.items():
        if rows := [mark.row for mark in marks if mark.kind == kind]:
            panel.plot(
                at[rows],
                heights[rows],
                marker,
                markersize=shrink * (7.5 if kind == "dis" else 4.5),
                markerfacecolor="white" if kind == "iis" else ACCENT,
                markeredgecolor=ACCENT,
                label=name,
                zorder=4,
            )


def draw_labels(panel: Axes, at: Floats, heights: Floats, labels: Labels, share: float) -> None:
    """Write the labels in new room at the top, which takes `share` of the panel's height."""
    low, high = panel.get_ylim()
    panel.set_yticks([tick for tick in panel.get_yticks() if low <= tick <= high])
    panel.set_ylim(low, low + (high - low) / (1 - share))
    left, right = panel.get_xlim()
    wanted = (at[[mark.row for mark in labels.marks]] - left) / (right - left)
    places = _spread(wanted, labels.pitches / _PANEL_WIDTH)
    base = 1 - share + share * 12 / labels.height
    for mark, text, anchor, place in zip(labels.marks, labels.texts, wanted, places, strict=True):
        foot = (heights[mark.row] - low) / (high - low) * (1 - share)
        panel.plot(
            [anchor, anchor, place],
            [foot, 1 - share, base - 0.008],
            color=DATA,
            linewidth=0.5,
            transform=panel.transAxes,
            zorder=1,
        )
        panel.text(
            place,
            base,
            plain(text),
            transform=panel.transAxes,
            fontsize=_FONT_SIZE,
            rotation=90 if labels.upright else 0,
            ha="center",
            va="bottom",
        )


def _spread(wanted: Floats, widths: Floats) -> Floats:
    """The centres in [0, 1] nearest to `wanted` that keep their order and do not overlap."""
    offsets = np.cumsum(widths) - widths / 2
    # Pool adjacent violators: labels that touch move together to their mean.
    groups: list[list[float]] = []
    for slack in (wanted - offsets).tolist():
        groups.append([slack])
        while len(groups) > 1 and np.mean(groups[-2]) > np.mean(groups[-1]):
            groups[-2:] = [groups[-2] + groups[-1]]
    pooled = np.concatenate([np.full(len(group), np.mean(group)) for group in groups])
    return np.asarray(np.clip(pooled, 0, max(1 - widths.sum(), 0)) + offsets)
