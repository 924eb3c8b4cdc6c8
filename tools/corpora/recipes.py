"""For each public corpus, where it is, and what each of its recordings is called here."""

import re
from collections import Counter
from collections.abc import Callable, Iterator
from typing import NamedTuple

from tools.corpora.archives import Archive, Member


class Clip(NamedTuple):
    member: Member
    group: str
    name: str  # as the group's subset lists it
    speaker: str = ""
    text: str = ""


Recipe = Callable[[Archive], Iterator[Clip]]


def librispeech(archive: Archive) -> Iterator[Clip]:
    texts = _transcripts(archive, "*.trans.txt")
    for member in _matching(archive, "*.flac"):
        speaker = f"ls{member.stem.split('-')[0]}"
        yield Clip(member, "talk", f"{speaker}/{member.stem}", speaker, texts[member.stem])


def speech_commands(archive: Archive) -> Iterator[Clip]:
    for member in _matching(archive, "*/*.wav"):
        if (word := member.parent.name) == "_background_noise_":
            yield Clip(member, "noise", member.stem)
        else:
            yield Clip(member, "commands", f"{word}/{member.stem}", member.stem.split("_")[0], word)


def speechocean(archive: Archive) -> Iterator[Clip]:
    texts = _transcripts(archive, "text")
    for member in _matching(archive, "WAVE/SPEAKER*/*.WAV"):
        speaker = member.parent.name.replace("SPEAKER", "so")
        yield Clip(member, "learners", f"{speaker}/{member.stem}", speaker, texts[member.stem])


def arabic_commands(archive: Archive) -> Iterator[Clip]:
    for member in _matching(archive, "background_noise/*.wav"):
        yield Clip(member, "noise", member.stem)
    for member in _matching(archive, "dataset/*/*_NO_*.wav"):
        number, take = member.stem.split("_NO_")
        speaker, word = f"ar{int(number):02}", _slug(member.parent.name)
        yield Clip(member, "repeats", f"{speaker}/{word}_{take}", speaker, word)


def dsp_speech(archive: Archive) -> Iterator[Clip]:
    """Speakers are numbered in the order of their folders. Word 07 is left out, as it has the spelling of 06."""
    mandarin = "shuzi yuyin yuyan shibie zhongguo zonggong beijing - shanghai shanghang fudan fandian"
    words = f"{mandarin} speech speaker signal process print open close project".split()
    members = _matching(archive, "speech_data/*/*-*-*.wav")
    folders = sorted({member.parent.name for member in members})
    for member in members:
        _, label, take = member.stem.split("-")
        speaker, word = f"zh{folders.index(member.parent.name) + 1:02}", words[int(label)]
        yield Clip(member, "repeats", f"{speaker}/{word}_{take}", speaker, word)


def emodb(archive: Archive) -> Iterator[Clip]:
    """A name such as 03a01Wa holds the speaker, the sentence, the emotion in German, and a letter for the take."""
    manners, takes = {"N": "plain", "W": "angry", "F": "excited", "T": "tired"}, Counter[str]()
    for member in _matching(archive, "wav/*.wav"):
        speaker, sentence, emotion = f"de{member.stem[:2]}", member.stem[2:5], member.stem[5]
        if emotion in manners:
            takes[name := f"{speaker}/{manners[emotion]}_{sentence}"] += 1
            yield Clip(member, "changed", f"{name}_{takes[name]}", speaker, sentence)


def glosowe_misie(archive: Archive) -> Iterator[Clip]:
    """A name such as G12 holds the speaker's initial and a number, which counts five takes of each word in turn."""
    words = ("otworz", "zamknij", "goraco", "zimno", "ciemno", "jasno", "stop", "rozwin", "zaslon")
    for member in archive.members:
        if found := re.fullmatch(r"([GJO])(\d+)\.wav", member.name):
            speaker, (word, take) = f"pl{'GJO'.index(found[1])}", divmod(int(found[2]) - 1, 5)
            manner, number = ("plain", take + 1) if take < 3 else ("later", take - 2)
            yield Clip(member, "changed", f"{speaker}/{manner}_{words[word]}_{number}", speaker, words[word])


def aachen_rooms(archive: Archive) -> Iterator[Clip]:
    return (Clip(member, "rooms", member.stem) for member in _matching(archive, "air_*.mat"))


def ir_library(archive: Archive) -> Iterator[Clip]:
    return (Clip(member, "rooms", _slug(member.stem)) for member in _matching(archive, "*.wav"))


def wake_word_noises(archive: Archive) -> Iterator[Clip]:
    return (Clip(member, "triggers", member.stem) for member in _matching(archive, "noise-*.wav"))


def esc(archive: Archive) -> Iterator[Clip]:
    """ESC-10 is a part of ESC-50, whose names end in the number of their class."""
    return (Clip(member, "sounds", member.stem.rpartition("-")[0]) for member in _matching(archive, "audio/*.wav"))


def _matching(archive: Archive, pattern: str) -> list[Member]:
    return [member for member in archive.members if member.match(pattern)]


def _transcripts(archive: Archive, pattern: str) -> dict[str, str]:
    """From files whose lines are a recording's name and then its words."""
    lines = (line.split() for _, text in archive.read(_matching(archive, pattern)) for line in text.splitlines())
    return {line[0].decode(): b" ".join(line[1:]).decode().lower() for line in lines if line}


def _slug(name: str) -> str:
    return "-".join(re.findall(r"[a-z0-9]+", name.lower()))


def _github(repository: str) -> str:
    return f"https://github.com/{repository}/archive/HEAD.zip"


_OPENSLR, _TENSORFLOW = "https://www.openslr.org/resources", "https://storage.googleapis.com/download.tensorflow.org"

# By the name that its archive is saved under.
SOURCES: dict[str, tuple[str, Recipe]] = {
    "train-clean-100.tar.gz": (f"{_OPENSLR}/12/train-clean-100.tar.gz", librispeech),
    "dev-clean.tar.gz": (f"{_OPENSLR}/12/dev-clean.tar.gz", librispeech),
    "speech_commands_v0.02.tar.gz": (f"{_TENSORFLOW}/data/speech_commands_v0.02.tar.gz", speech_commands),
    "speech_commands_v0.01.tar.gz": (f"{_TENSORFLOW}/data/speech_commands_v0.01.tar.gz", speech_commands),
    "speechocean762.tar.gz": (f"{_OPENSLR}/101/speechocean762.tar.gz", speechocean),
    "arabic-speech-commands.zip": (_github("abdulkaderghandoura/arabic-speech-commands-dataset"), arabic_commands),
    "DSPSpeech-20.zip": (_github("zhongyuchen/DSPSpeech-20"), dsp_speech),
    "emodb.zip": ("http://emodb.bilderbar.info/download/download.zip", emodb),
    "glosowemisie.zip": (_github("aleksandraszum/glosowemisie"), glosowe_misie),
    "air_database_release_1_4.zip": (f"{_OPENSLR}/20/air_database_release_1_4.zip", aachen_rooms),
    "IR-Library.zip": (_github("itsmusician/IR-Library"), ir_library),
    "ovos-ww-community-dataset.zip": (_github("OpenVoiceOS/ovos-ww-community-dataset"), wake_word_noises),
    "ESC-50.zip": (_github("karolpiczak/ESC-50"), esc),
}
