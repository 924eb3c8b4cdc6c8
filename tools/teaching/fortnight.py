"""Play a simulated fortnight: one plain enrolment, then upset and distant commands, and an update each week.

The voices are real and acted; half of their commands come through a measured room with noise. No recording is said in
both weeks. The user answers a question with "yes" or with the word again, and tries once more after silence.
"""

import collections
import contextlib
import datetime
import shutil
import tempfile
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from device.audio.format import BLOCK
from device.control.events import Happening, Note, Order
from device.control.feedback import Feedback
from device.control.lessons import Lesson
from device.control.machine import Machine
from device.control.pilot import Pilot
from device.recogniser import Recogniser
from device.search.decision import Decision
from device.service.utterances import Utterances
from tools.common.measuring import Bench, Figures, Tally, joined, measure, shares
from tools.recognition import changed
from tools.recognition.acceptance import RATE, load
from tools.recognition.changed import EVEN, Clip, Speaker
from tools.recognition.home import Home, level
from trainer.adaptation.adapt import adapt
from trainer.editing import editing
from trainer.export.export import build
from trainer.learning.confirmed import add_utterance
from trainer.learning.learn import Declined, learn, unlearn
from trainer.profile.folder import Profile

_YES, _OTHER_WORD = "yes", "no"
_FIRST_DAY = datetime.date(2026, 1, 5)


class Living:
    """The board, with one user speaking to it."""

    def __init__(self, profile: Profile) -> None:
        model = build(profile).model
        self._machine, self._now = Machine(model.control), 0.0
        self._pilot = Pilot(model, self._machine, Feedback())

    def hears(self, audio: np.ndarray) -> tuple[list[str], list[str]]:
        """The commands that it obeyed, and those that it asked about."""
        events = []
        for start in range(0, len(audio), BLOCK):
            self._now += BLOCK / RATE
            events += self._pilot.listen(audio[start : start + BLOCK].astype(np.float32), self._now, self._now)
            events += self._machine.tick(self._now)
        asked = [each.subject for each in events if isinstance(each, Note) and each.event == Happening.CONFIRM]
        return [each.command for each in events if isinstance(each, Order)], asked

    def waits(self) -> list[Lesson]:
        """Let a minute pass; return what it has kept."""
        self._now += 60
        self._machine.tick(self._now)
        self._pilot.reset()
        return self._pilot.lessons.take(self._now) if self._pilot.lessons else []


class Fortnight:
    def __init__(self, speaker: Speaker, folder: Path) -> None:
        self._house, self._folder = speaker.house, folder
        self._tally: Tally = collections.defaultdict(list)
        words = [word for word in sorted({clip.word for clip in speaker.takes}) if speaker.of(word, "plain")]
        self._takes = {word: speaker.of(word, "plain")[:3] for word in words if word != _OTHER_WORD}
        upset = sorted(clip for clip in speaker.takes if clip.manner not in EVEN)
        said = [clip for clip in upset if clip.word in self._takes and clip.word != _YES]
        self._weeks = (said[0::2], said[1::2])
        self._answers = [clip for clip in speaker.takes if clip.word == _YES]
        self._others = [clip for clip in speaker.takes if clip.word == _OTHER_WORD]
        self._plain = [clip for word in self._takes if word != _YES for clip in speaker.of(word, "plain")[3:]]

    def play(self) -> Tally:
        profile = self._enrolled()
        first = self._week("week 1", profile, self._weeks[0])
        self._week("week 2, with no update", profile, self._weeks[1])
        mistaken = Profile.open(shutil.copytree(profile.path, self._folder / "mistaken"))
        self._update(profile, first, week=1)
        self._week("week 2", profile, self._weeks[1])
        self._update(profile, [], week=3)
        self._week("week 2 again, after the probation", profile, self._weeks[1])
        self._update(mistaken, [*first, *self._mistake(mistaken)], week=1)
        self._update(mistaken, self._week("week 2, after a wrong yes", mistaken, self._weeks[1]), week=2)
        self._try_others("a week after that", mistaken)
        self._update(mistaken, [], week=3)
        self._try_others("two weeks after that", mistaken)
        unlearn(mistaken)
        self._try_others("after learn --undo", mistaken)
        return self._tally

    def _enrolled(self) -> Profile:
        profile = Profile.create(self._folder / "profile", list(self._takes))
        commands = [{"name": word, "action": "confirm" if word == _YES else "send"} for word in self._takes]
        editing.edit(profile, editing.revision(profile), commands)
        editing.set_section(profile, "control", {"learn_from_use": True})
        for command in (profile := Profile.open(profile.path)).settings.commands:
            for clip in self._takes[command.name]:
                profile.add_take(command, self._house.data.wav(clip.path).read_bytes())
        adapt(profile)
        return profile

    def _week(self, name: str, profile: Profile, clips: Sequence[Clip]) -> list[Lesson]:
        board, lessons = Living(profile), []
        for number, clip in enumerate(clips):
            rng, far = np.random.default_rng(number), number % 2 == 1
            obeyed, asked = board.hears(self._sound(clip, rng, far=far))
            self._tally[f"{name}: first try"].append(obeyed == [clip.word])
            replies = [other for other in clips if other.word == clip.word and other != clip]
            if asked == [clip.word] and _YES in self._takes and rng.random() < 0.5:
                replies = self._answers
            if replies and not obeyed:
                obeyed, _ = board.hears(self._sound(replies[rng.integers(len(replies))], rng, far=far))
            self._tally[f"{name}: in two"].append(obeyed == [clip.word])
            self._tally[f"{name}: wrong"].append(any(command != clip.word for command in obeyed))
            lessons += board.waits()
        self._try_others(name, profile)
        return lessons

    def _try_others(self, name: str, profile: Profile) -> None:
        board = Living(profile)
        for clip in (*self._plain, *self._others[1:]):
            obeyed, _ = board.hears(self._sound(clip, np.random.default_rng(0), far=False))
            if clip.word == _OTHER_WORD:
                self._tally[f"{name}: the other word obeyed"].append(bool(obeyed))
            else:
                self._tally[f"{name}: plain commands"].append(obeyed == [clip.word])
            board.waits()

    def _mistake(self, profile: Profile) -> list[Lesson]:
        """Another word, confirmed as its nearest command, whether or not Saygo would have asked."""
        audio = load(self._others[0].path).astype(np.float32)
        commands = [word for word in self._takes if word != _YES]
        nearest = Recogniser(build(profile).model).classify(audio).command
        return [Lesson(Decision(nearest if nearest in commands else commands[0], -1, False, 0, 1), audio)]

    def _update(self, profile: Profile, lessons: Sequence[Lesson], *, week: int) -> None:
        day = _FIRST_DAY + datetime.timedelta(weeks=week)
        for lesson in lessons:
            store = Utterances(Path(tempfile.mkdtemp(dir=self._folder)))
            store.keep(lesson.decision, lesson.audio, confirmed=True)
            store.close()
            add_utterance(profile, store.read(store.names()[0]), day)
        with contextlib.suppress(Declined):  # There was nothing to learn.
            learn(profile, day)

    def _sound(self, clip: Clip, rng: np.random.Generator, *, far: bool) -> np.ndarray:
        audio = changed.in_its_room(load(clip.path), rng)
        audio = audio / level(audio)
        if far:
            audio = self._house.across_the_room(audio, rng)
            audio = audio / level(audio) + self._house.data.noise(len(audio), 10**-2, rng)
        return 0.04 * audio[: len(audio) // BLOCK * BLOCK]


def fortnight(bench: Bench) -> Figures:
    speakers = [each for each in changed.speakers(Home.of(bench)) if any(c.word == _OTHER_WORD for c in each.takes)]
    return shares(joined(Fortnight(speaker, bench.scratch / speaker.name).play() for speaker in speakers))


if __name__ == "__main__":
    measure(__doc__, fortnight)
