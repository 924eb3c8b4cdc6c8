"""Measure pronunciation verification, formants and lossy imports on real speech. AMR needs sox."""

import subprocess
import tempfile
from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path

import av
import numpy as np
import soxr

from device.audio.format import RATE, Audio
from device.features.filterbank import HOP
from device.recogniser import Recogniser
from device.search.decision import Decision
from tools.common import measuring
from tools.common.measuring import Bench, Figures, percent
from tools.common.speech import by_speaker, load
from trainer.adaptation.adapt import adapt
from trainer.analysis.verification import PhoneVerifier, Scores, prompt_of
from trainer.analysis.voice import measure
from trainer.corpora.manifest import Recording, read_manifest
from trainer.export.export import build
from trainer.hmm.mixtures import Mixtures
from trainer.importing.importing import import_takes
from trainer.lexicon.phones import CONSONANTS, VOWELS
from trainer.models.base import BaseModel
from trainer.profile.folder import Profile

# By suffix: the codec, its sample rate and its bit rate.
CODECS = {
    "wav": ("pcm_s16le", 16000, 0),
    "flac": ("flac", 16000, 0),
    "mp3": ("libmp3lame", 44100, 64000),
    "m4a": ("aac", 44100, 64000),
    "ogg": ("vorbis", 44100, 96000),
    "opus": ("libopus", 48000, 24000),
    "webm": ("libopus", 48000, 32000),
    "amr": ("sox", 8000, 12200),  # FFmpeg's wheel only decodes it.
}


def encode(path: Path, audio: Audio) -> Path:
    """As a phone would save it."""
    codec, rate, bits = CODECS[path.suffix[1:].lower()]
    layout, copies = ("stereo", 2) if codec == "vorbis" else ("mono", 1)
    samples = np.rint(soxr.resample(audio, RATE, rate) * 32768).clip(-32768, 32767).astype(np.int16)
    frame = av.AudioFrame.from_ndarray(samples.repeat(copies)[None], "s16", layout)
    frame.sample_rate, frame.pts = rate, 0
    path.parent.mkdir(parents=True, exist_ok=True)
    if codec == "sox":
        raw = ["-t", "s16", "-r", str(rate), "-c", "1", "-"]
        subprocess.run(["sox", *raw, "-t", "amr-nb", "-C", "7", path], input=samples.tobytes(), check=True)
        return path
    with av.open(str(path), "w") as container:
        stream = container.add_stream(codec, rate, {"strict": "experimental"}, layout=layout, bit_rate=bits)
        assert isinstance(stream, av.AudioStream)
        container.mux([*stream.encode(frame), *stream.encode(None)])
    return path


def substituted(
    verifier: PhoneVerifier, recordings: Iterable[Recording], model: Mixtures | None = None
) -> Iterator[tuple[Scores, Scores]]:
    """One phone of each prompt: as it was said, and replaced in the prompt by another vowel or consonant."""
    rng = np.random.default_rng(0)
    for recording in recordings:
        if prompt := prompt_of(recording.text):
            points = verifier.points(load(recording))
            places = [(word, n) for word, phones in enumerate(prompt) for n in range(len(phones))]
            word, n = places[index := rng.integers(len(places))]
            kind = (VOWELS if prompt[word][n] in VOWELS.split() else CONSONANTS).split()
            other = str(rng.choice([phone for phone in kind if phone != prompt[word][n]]))
            changed = [*prompt[:word], (*prompt[word][:n], other, *prompt[word][n + 1 :]), *prompt[word + 1 :]]
            true, false = (verifier.verify(each, points, model) for each in (prompt, changed))
            if true and false:
                yield true[index].scores, false[index].scores


def equal_error_rate(true: list[float], false: list[float]) -> float:
    return min(max(np.mean(np.less(true, at)), np.mean(np.greater_equal(false, at))) for at in true + false).item()


def verification(bench: Bench) -> Figures:
    corpora, verifier, sets, figures = bench.test_corpora, PhoneVerifier(BaseModel.load()), {}, {}
    for name, step in (("commands", 2), ("talk", 2), ("children", 1)):
        sets[name] = list(substituted(verifier, read_manifest(corpora / f"{name}.csv")[::step]))
    sets["digits"], sets["digits, own takes"] = [], []
    for voice in by_speaker(corpora / "digits.csv"):
        own = verifier.adapted([(prompt_of(text), load(take)) for text in voice for take in voice[text][:3]])
        for name, model in (("digits", None), ("digits, own takes", own)):
            sets[name] += substituted(verifier, [take for takes in voice.values() for take in takes[3:]], model)
    for name, pairs in sets.items():
        sides = list(zip(*pairs, strict=True))
        rates = {k: equal_error_rate(*([vars(s)[k] for s in side] for side in sides)) for k in vars(pairs[0][0])}
        figures[name] = {score: round(100 * rate, 1) for score, rate in rates.items()} | {
            "true marked poor": percent([scores.mark == "poor" for scores in sides[0]]),
            "false marked good": percent([scores.mark == "good" for scores in sides[1]]),
        }
    return figures


def gaps_from_praat(audio: Audio) -> np.ndarray:
    """Relative differences in pitch, F1 and F2, in loud frames that both call voiced."""
    import parselmouth

    voice, sound = measure(audio), parselmouth.Sound(audio.astype(np.float64), RATE)
    pitch, tracks = sound.to_pitch(), sound.to_formant_burg()
    rows = np.flatnonzero(voice.loudness > voice.loudness.max() - 10)
    theirs = [
        [pitch.get_value_at_time(t), *(tracks.get_value_at_time(n, t) for n in (1, 2))] for t in rows * HOP / RATE
    ]
    gaps = np.abs(np.column_stack((voice.pitch, voice.formants))[rows] / theirs - 1)
    return gaps[np.isfinite(gaps).all(axis=1)]


def formants(bench: Bench) -> Figures:
    """The share of voiced frames within a tenth of what Praat measures."""
    words = read_manifest(bench.test_corpora / "commands.csv")[::4]
    gaps = np.concatenate([gaps_from_praat(load(each)) for each in words])
    return {name: percent(column < 0.1) for name, column in zip(("pitch", "F1", "F2"), gaps.T, strict=True)}


def formats(bench: Bench) -> Figures:
    """Enrolled from three takes in each format, and tested on four more as the board's microphone gives them."""
    results: dict[str, list[tuple[Decision, str]]] = defaultdict(list)
    for voice in by_speaker(bench.test_corpora / "arabic.csv")[1::2][:3]:
        words = sorted(voice)[::2]
        for suffix in CODECS:
            with tempfile.TemporaryDirectory() as name:
                profile = Profile.create(Path(name, "profile"), words)
                for word, n in ((word, n) for word in words for n in range(3)):
                    encode(Path(name, "takes", word, f"{n}.{suffix}"), load(voice[word][n]))
                import_takes(profile, Path(name, "takes"))
                adapt(profile)
                recogniser = Recogniser(build(profile).model)
            results[suffix] += [(recogniser.classify(load(take)), w) for w in words for take in voice[w][6:]]
    return {suffix: percent([d.command == word and d.accepted for d, word in own]) for suffix, own in results.items()}


if __name__ == "__main__":
    measuring.measure(__doc__, verification, formants, formats)
