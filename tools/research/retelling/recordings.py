"""The recordings that are scored, each with its story and with what it truly recalls."""

import functools
import random
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import soundfile

from device.audio.format import RATE, Audio
from tools.common.speech import load
from tools.recognition.acceptance import slurred
from tools.research.retelling.made_up import retelling
from trainer.corpora.manifest import Recording, read_manifest
from trainer.lexicon import piper
from trainer.research.story import EXAMPLE_STORY, MAX_ELEMENTS, Story, TaggedText
from trainer.research.words import content_words
from trainer.studio.controls import NATURAL_VOICES

_VOICES = [name for name in NATURAL_VOICES if name]
_STORIES_OF_A_READER = 2
_SHARE_READ = 0.6


@dataclass(frozen=True)
class Retelling:
    story: Story
    said: str
    tagged: TaggedText
    path: Path
    make: Callable[[], Audio]

    def audio(self) -> Audio:
        """It is made once, since no two renderings are the same."""
        if not self.path.exists():
            soundfile.write(self.path, self.make(), RATE)
        return np.asarray(soundfile.read(self.path, dtype="float32")[0])


def synthetic(work: Path, count: int) -> list[Retelling]:
    """Made-up retellings, in each of Piper's voices in turn."""
    story, chance, found = Story.read(EXAMPLE_STORY), random.Random(0), []
    for n in range(count):
        said, tagged = retelling(story, chance)
        voice = _VOICES[n % len(_VOICES)]
        found.append(Retelling(story, said, tagged, work / f"plain-{n}.wav", functools.partial(_spoken, said, voice)))
    return found


def with_slurring(plain: list[Retelling]) -> list[Retelling]:
    paths = (each.path.with_stem(f"slurred-{n}") for n, each in enumerate(plain))
    return [
        Retelling(each.story, each.said, each.tagged, path, functools.partial(_slurred, each, n))
        for n, (each, path) in enumerate(zip(plain, paths, strict=True))
    ]


def read_aloud(work: Path, manifest: Path) -> list[Retelling]:
    """A reader's consecutive clips are a story, whose elements are its content words. Some of the clips retell it."""
    recordings, chance, found = read_manifest(manifest), random.Random(0), []
    for reader in sorted({each.speaker for each in recordings}):
        passages = list(_passages([each for each in recordings if each.speaker == reader]))
        for n, clips in enumerate(chance.sample(passages, _STORIES_OF_A_READER)):
            elements = _words(clips)
            story = Story(elements, TaggedText(elements, [str(n + 1) for n in range(len(elements))]))
            kept = set(chance.sample(clips, round(_SHARE_READ * len(clips))))
            read = [clip for clip in clips if clip in kept]
            words = content_words(said := " ".join(clip.text for clip in read))
            tagged = TaggedText(words, [str(elements.index(word) + 1) for word in words])
            found.append(Retelling(story, said, tagged, work / f"{reader}-{n}.wav", functools.partial(_joined, read)))
    return found


def _passages(clips: list[Recording]) -> Iterator[list[Recording]]:
    """Runs of three or more clips, with as many different content words as a story may have elements."""
    passage: list[Recording] = []
    for clip in clips:
        if len(_words([*passage, clip])) > MAX_ELEMENTS:
            if len(passage) >= 3:
                yield passage
            passage = []
        passage.append(clip)


def _words(clips: list[Recording]) -> list[str]:
    return list(dict.fromkeys(word for clip in clips for word in content_words(clip.text)))


def _joined(clips: list[Recording]) -> Audio:
    return np.concatenate([load(clip) for clip in clips])


def _spoken(text: str, voice: str) -> Audio:
    return piper.speak(text, piper.fetched(voice, lambda *_: None))


def _slurred(plain: Retelling, seed: int) -> Audio:
    return slurred(plain.audio().astype(np.float64), np.random.default_rng(seed))
