"""Measure how unnamed recordings are cut, grouped and matched to commands, on real voices."""

from collections import Counter, defaultdict

import numpy as np

from device.audio.format import RATE, Audio
from tools.common.measuring import Bench, Figures, measure
from tools.common.speech import by_speaker, load, subfolder
from trainer.features.grouping import SAME_WORD, group_by_sound, likely_word
from trainer.features.likeness import outline
from trainer.importing.splitting import utterances

_TAKES = 3
_LIMITS = (0.55, 0.6, SAME_WORD, 0.7)
_GAPS = ((2.0, 3.0), (0.5, 1.0))  # Seconds added between the takes, which have some quiet of their own.


def _cut(takes: list[Audio], gaps: tuple[float, float], rng: np.random.Generator) -> Counter[str]:
    """Count the takes that come out of one long recording as exactly one utterance."""
    floor = np.median([np.quantile(take[: len(take) // 320 * 320].reshape(-1, 320).std(axis=1), 0.1) for take in takes])
    parts = [part for take in takes for part in (take, floor * rng.standard_normal(int(rng.uniform(*gaps) * RATE)))]
    starts = np.cumsum([0, *map(len, parts)])[:-1:2]
    peaks = [start + np.abs(take).argmax() for start, take in zip(starts, takes, strict=True)]
    found = utterances(np.concatenate(parts).astype(np.float32), pause=1.5)
    held = [sum(piece.start <= peak < piece.stop for peak in peaks) for piece in found]
    return Counter(words=len(takes), alone=held.count(1), missed=len(takes) - sum(held), spare=held.count(0))


def sorting(bench: Bench) -> Figures:
    counts: dict[str, Counter[str]] = defaultdict(Counter)
    rng = np.random.default_rng(0)
    for voice in by_speaker(subfolder(bench.corpora, "train") / "repeats.csv"):
        audio = {word: [load(take) for take in takes[: 2 * _TAKES]] for word, takes in voice.items()}
        heard = {word: [outline(take) for take in takes] for word, takes in audio.items()}
        words, outlines = zip(*((word, each) for word in heard for each in heard[word][:_TAKES]), strict=True)
        for limit in _LIMITS:
            groups = [Counter(words[n] for n in group) for group in group_by_sound(outlines, limit)]
            counts[f"grouping at {limit}"].update(
                takes=len(words),
                pure=sum(max(group.values()) for group in groups),
                words=len(voice),
                groups=len(groups),
                mixed=sum(len(group) > 1 for group in groups),
            )
        known = {word: heard[word][_TAKES:] for word in voice}
        for group in group_by_sound(outlines):
            word, members = Counter(words[n] for n in group).most_common(1)[0][0], [outlines[n] for n in group[:_TAKES]]
            for case, takes in (("has takes", known), ("has none", known | {word: []})):
                guess = likely_word(members, takes)
                counts[f"suggestion, the word {case}"]["right" if guess == word else "wrong" if guess else "none"] += 1
        for gaps in _GAPS:
            counts[f"cutting, gaps from {gaps[0]} s"] += _cut([takes[0] for takes in audio.values()], gaps, rng)
    return {name: dict(count) for name, count in counts.items()}


if __name__ == "__main__":
    measure(__doc__, sorting)
