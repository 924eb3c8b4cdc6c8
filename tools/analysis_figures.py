"""Measure pronunciation verification, formants and lossy imports on real speech.

    python -m tools.analysis_figures CORPORA [verification formants formats]

Formants need the dev extra, and AMR needs sox.
"""

import argparse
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
from tools.speech import by_speaker, load, subfolder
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


def verification(corpora: Path) -> None:
    verifier, sets = PhoneVerifier(BaseModel.load()), {}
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
        marks = [[f"{np.mean([s.mark == m for s in side]):.0%}" for m in ("good", "fair", "poor")] for side in sides]
        print(f"{name} ({len(pairs)}):", *(f"{k} {rate:.1%}" for k, rate in rates.items()), "true, false:", *marks)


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


def formants(corpora: Path) -> None:
    gaps = np.concatenate([gaps_from_praat(load(each)) for each in read_manifest(corpora / "commands.csv")[::4]])
    for name, column in zip(("pitch", "F1", "F2"), gaps.T, strict=True):
        print(f"{name}: median gap {np.median(column):.1%}; within 10% in {np.mean(column < 0.1):.0%} of {len(gaps)}")


def formats(corpora: Path, speakers: int = 3) -> None:
    """Enrolled from three takes in each format, and tested on four more as the board's microphone gives them."""
    results: dict[str, list[tuple[Decision, str]]] = defaultdict(list)
    for voice in by_speaker(corpora / "arabic.csv")[1::2][:speakers]:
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
    for suffix, own in results.items():
        first, obeyed = np.mean([[d.command == word, d.command == word and d.accepted] for d, word in own], axis=0)
        print(f"{suffix}: first {first:.1%}, obeyed {obeyed:.1%}{', identical' * (own == results['wav'])}")


def main() -> None:
    tasks = {task.__name__: task for task in (verification, formants, formats)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("corpora", type=Path, metavar="CORPORA", help="holds train/ and eval/")
    parser.add_argument("tasks", nargs="*")
    options = parser.parse_args()
    for name in options.tasks or tasks:
        tasks[name](subfolder(options.corpora, "eval"))


if __name__ == "__main__":
    main()
