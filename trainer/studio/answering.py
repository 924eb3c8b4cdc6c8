"""Listens to one sentence that answers an activity."""

import numpy as np

from device.audio.format import BLOCK, RATE, Audio
from firmware_bridge.errors import SaygoError
from trainer.activities.activities import Activity
from trainer.activities.activity_file import own_activities, shipped_activities
from trainer.analysis.keywords import KeywordFinder, best_of
from trainer.profile.folder import Profile
from trainer.recording.endpointer import Endpointer
from trainer.recording.recording import fault_of
from trainer.studio.fields import Fields
from trainer.studio.listening import Event, Listening

MAX_ANSWER_SECONDS = 15
_LEAD_SECONDS = 2  # Kept from before the speech was noticed.
_PATIENCE_SECONDS = 60  # An unattended page must not go on recording the room.


class Answering(Listening):
    """No pause ends the sentence: only the Done button does, or the time limit, which runs from the first sound."""

    def begin(self, fields: Fields) -> list[Event]:
        self._activity = _activity_in(self.profile, fields.get("activity", str))
        self._finder = KeywordFinder(self.profile, self._activity.words)
        self._endpointer = Endpointer(MAX_ANSWER_SECONDS)
        self._blocks: list[Audio] = []
        self._spoken, self._over = 0, False
        return []

    def hear(self, block: Audio) -> list[Event]:
        if self._over:
            return []
        self._blocks.append(block)
        if self._spoken or self._endpointer.speaking:
            self._spoken += len(block)
            return self._judge() if self._spoken >= MAX_ANSWER_SECONDS * RATE else []
        self._endpointer.push(block)
        del self._blocks[: -_LEAD_SECONDS * RATE // BLOCK]
        return self._judge() if self._endpointer.seconds > _PATIENCE_SECONDS else []

    def finish(self) -> list[Event]:
        with self.lock:
            return [] if self._over else self._judge()

    def close(self) -> None:
        self._over = True

    def _judge(self) -> list[Event]:
        self._over = True
        if not self._spoken:
            return [{"type": "verdict", "text": "Nothing was heard. Check the microphone, and start again."}]
        audio, self._blocks = np.concatenate(self._blocks), []
        if fault := fault_of(audio):
            return [{"type": "verdict", "text": fault}]
        found = {keyword.word: keyword for keyword in self._finder.find(audio)}
        best = [best_of([found[word] for word in group]) for group in self._activity.expected]
        return [{"type": "answer", "words": [{"word": each.word, "outcome": each.outcome} for each in best]}]


def _activity_in(profile: Profile, identifier: str) -> Activity:
    # The profile's file is read last, so that a fault in it leaves the shipped activities working.
    for source in (shipped_activities, lambda: own_activities(profile)):
        for activity in source():
            if activity.id == identifier:
                return activity
    raise SaygoError("That activity has been changed or deleted. Reload the page.")
