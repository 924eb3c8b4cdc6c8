"""Finds expected words in a spoken sentence, and verifies each one found (Saz 2009, Cuéntame)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from device.audio.format import BLOCK, RATE, Audio
from device.model.file import Model
from device.recogniser import Recogniser
from device.search.decision import Decision
from trainer.adaptation.adapt import unadapted
from trainer.adaptation.prepare.prepare import base_of
from trainer.analysis.verification import PhoneVerifier, prompt_of
from trainer.fixed_point.assemble import assemble
from trainer.lexicon.pronounce import words_of
from trainer.models.adapted import UserModel
from trainer.profile.decoding import readable_takes
from trainer.profile.folder import Profile
from trainer.settings.settings import CommandSettings, Settings, folder_name

MISSING, UNCLEAR, VERIFIED = OUTCOMES = ("missing", "unclear", "verified")  # from worst to best
_LEAST_SCORE = -1.0  # Of the mean of a word's 1-best scores. docs/results.md says what passes it.
_KEENNESS = 9.0  # A false find switches nothing here, and must still pass verification.
_MARGIN_SECONDS = 0.05
_LATEST_TAKES = 5


@dataclass(frozen=True)
class Keyword:
    word: str
    outcome: str = MISSING
    score: float = -np.inf


class KeywordFinder:
    """A search for some words in one user's sentences.

    A word that Saygo was taught as a command is found and verified as the user says it, and any other as in typical
    English. The two kinds of model lie in different spaces, so each kind has its own recogniser.
    """

    def __init__(self, profile: Profile, words: Sequence[str]) -> None:
        self._words, self._verifier = words, PhoneVerifier(base_of(profile))
        own, typical, takes = [], [], []
        model = UserModel.load(stored[-1]) if (stored := profile.models()) else None
        for word in words:
            if model and (command := _taught(profile, model, word)):
                own.append(CommandSettings(word, command.folder, word, _KEENNESS, anywhere=True))
                latest = readable_takes(profile.takes(command)[-_LATEST_TAKES:])
                takes += [(prompt_of(word), audio) for _, audio in latest]
            else:
                typical.append(CommandSettings(word, folder_name(word), word, _KEENNESS, anywhere=True))
        self._phones = dict.fromkeys((command.name for command in own), self._verifier.adapted(takes))
        self._recognisers = [_recogniser(model, _settings(profile, own))] if model and own else []
        if typical:
            settings = _settings(profile, typical)
            self._recognisers.append(_recogniser(unadapted(replace(profile, settings=settings)), settings))

    def find(self, audio: Audio) -> list[Keyword]:
        """Each word's outcome in a sentence (samples,). Of several sayings, the clearest counts."""
        blocks = np.split(audio, range(BLOCK, len(audio), BLOCK))
        decisions = [each for recogniser in self._recognisers for each in recogniser.listen(blocks) if each.accepted]
        found = sorted((self._verified(each, audio) for each in decisions), key=lambda keyword: keyword.score)
        best = {keyword.word: keyword for keyword in found}
        return [best.get(word, Keyword(word)) for word in self._words]

    def _verified(self, decision: Decision, audio: Audio) -> Keyword:
        word, verifier = decision.text, self._verifier
        start, end = max(decision.start - _MARGIN_SECONDS, 0), decision.end + _MARGIN_SECONDS
        points = verifier.points(audio[round(start * RATE) : round(end * RATE)])
        sounds = verifier.verify(prompt_of(word), points, self._phones.get(word))
        score = float(np.mean([sound.scores.one_best for sound in sounds])) if sounds else -np.inf
        return Keyword(word, VERIFIED if score > _LEAST_SCORE else UNCLEAR, score)


def best_of(alternatives: Sequence[Keyword]) -> Keyword:
    return max(alternatives, key=lambda keyword: (OUTCOMES.index(keyword.outcome), keyword.score))


def _taught(profile: Profile, model: UserModel, word: str) -> CommandSettings | None:
    for command in profile.settings.commands:
        known = model.words.get(command.folder)
        if known and known.takes and known.chains and not command.digits and words_of(command.say) == words_of(word):
            return command
    return None


def _settings(profile: Profile, commands: list[CommandSettings]) -> Settings:
    return Settings(tuple(commands), pause=profile.settings.pause, sounds=profile.settings.sounds)


def _recogniser(model: UserModel, settings: Settings) -> Recogniser:
    return Recogniser(Model.from_bytes(assemble(model, settings, encoder=model.front_end.graph()).to_bytes()))
