"""From a profile's folder to a TrainingSet."""

from collections.abc import Callable, Collection
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

from device.audio.format import Audio
from device.errors import AudioError
from device.model.tables import MAX_CHAIN
from firmware_bridge.wording import Worded
from trainer.adaptation.prepare.cached_extractor import CachedExtractor
from trainer.adaptation.prepare.pieces import without_pieces
from trainer.adaptation.prepare.reading import Decoded, decode, sounds_to_ignore, usable_takes
from trainer.adaptation.prepare.training_set import DigitString, Findings, TrainingSet
from trainer.common.progress import Progress
from trainer.features.parallel import in_parallel
from trainer.features.quality import is_narrow
from trainer.features.takes import COPIES, Take
from trainer.models.base import SHIPPED, BaseModel
from trainer.profile.cache import ProfileCache
from trainer.profile.folder import Profile
from trainer.settings.table import ProfileError

Spoken = list[tuple[str, Audio]]  # takes, each with its text
Tuner = Callable[[BaseModel, Spoken], BaseModel]

_PROBE_COPIES = 4

_ADD_TAKES = Worded("Add some with `saygo record` or `saygo import`.", "Record some first.")
_SAY = Worded("`say` in profile.toml", "text under “Words to expect”")


def prepare(profile: Profile, tune: Tuner, progress: Progress) -> TrainingSet:
    """Read and screen the profile's recordings; return their features and augmented copies as a TrainingSet.

    `tune` may change the front end before any frame is computed, as VTLN does.
    """
    commands, findings = profile.settings.commands, Findings()
    plain = {command.folder: decode(profile.takes(command)) for command in commands}
    probes = {word: decode(paths) for word, paths in profile.probe_takes().items()}
    by_text = [*((command.say, plain[command.folder]) for command in commands), *probes.items()]
    spoken = [(text, audio) for text, own in by_text for audio in own.values() if not isinstance(audio, AudioError)]
    base, cache = tuned_to(spoken, base_of(profile), tune), ProfileCache(profile)
    extractor, sounds, takes, strings = CachedExtractor(base, cache), {}, {}, []

    def screened(decoded: Decoded) -> list[Take]:
        sounds.update({path: audio for path, audio in decoded.items() if not isinstance(audio, AudioError)})
        return usable_takes(decoded, extractor, findings)

    with ThreadPoolExecutor(1) as aside:  # One random stream makes the surroundings, so they cannot be shared out.
        surroundings = aside.submit(extractor.surroundings)
        for command in commands:
            if usable := screened(plain[command.folder]):
                takes[command.folder] = usable
            for digits, paths in profile.digit_takes(command).items():
                strings += [DigitString(command.folder, digits, take) for take in screened(decode(paths))]
        ignored = sounds_to_ignore(profile, extractor, findings)
        probe = {word: own for word, decoded in probes.items() if (own := screened(decoded))}
        if not (takes or strings or probe):
            cause = findings.left_out[0] if findings.left_out else _ADD_TAKES
            raise ProfileError(f"{profile.path} has no usable takes. " + cause)
        data = vocabulary_of(profile, base, recorded=takes)
        takes = without_pieces(base, takes, data.texts, data.names, findings)
    data = replace(data, takes=takes, strings=strings, ignored=ignored, probe=probe, findings=findings)
    data = _with_copies(
        data, lambda take, count: extractor.with_copies(take, sounds[take.path], count, surroundings.result()), progress
    )
    cache.prune()
    return data


def _with_copies(data: TrainingSet, copy: Callable[[Take, int], Take], progress: Progress) -> TrainingSet:
    """Return the training set with each take replaced by `copy(take, number of copies)`."""
    counts = {take: COPIES for own in (*data.takes.values(), [string.take for string in data.strings]) for take in own}
    counts |= {take: _PROBE_COPIES for own in data.probe.values() for take in own}
    copied: dict[Take, Take] = {}
    for take, result in zip(counts, in_parallel(lambda take: copy(take, counts[take]), counts), strict=True):
        progress(len(copied), len(counts) * 3 // 2)  # The later stages take about half as long again.
        copied[take] = result
    return replace(
        data,
        takes={key: [copied[take] for take in own] for key, own in data.takes.items()},
        strings=[replace(string, take=copied[string.take]) for string in data.strings],
        probe={word: [copied[take] for take in own] for word, own in data.probe.items()},
    )


def base_of(profile: Profile) -> BaseModel:
    """Load the profile's own base model, or else the shipped one, with the profile's rewrite rules."""
    return replace(BaseModel.load(profile.own_base or SHIPPED), rules=profile.settings.sounds)


def tuned_to(spoken: Spoken, base: BaseModel, tune: Tuner) -> BaseModel:
    """Return the base model with its front end tuned to the takes' bandwidth, and then by `tune`.

    If most takes came through a telephone's band, the board must hear no more than that either.
    """
    return tune(base.tuned(narrow=2 * sum(is_narrow(audio) for _, audio in spoken) > len(spoken)), spoken)


def vocabulary_of(profile: Profile, base: BaseModel, recorded: Collection[str] = ()) -> TrainingSet:
    """A training set with no takes yet. Each command that is not `recorded` must have a pronunciation."""
    commands = profile.settings.commands
    texts = {c.folder: c.say for c in commands if c.say or not c.digits}
    for command in (c for c in commands if c.folder in texts):
        chains = [pronunciation.states for pronunciation in base.pronunciations(command.say)]
        if any(len(chain) > MAX_CHAIN for chain in chains):
            raise ProfileError(f"{command.name!r} takes too long to say. Give it a shorter " + _SAY + ".")
        if not chains and command.folder not in recorded:
            raise ProfileError(
                f"Saygo cannot tell how {command.name!r} sounds. Record takes of it, or give it an English "
                + _SAY
                + "."
            )
    return TrainingSet(base, texts, {c.folder: c.name for c in commands}, has_digits=any(c.digits for c in commands))
