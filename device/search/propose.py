"""Proposing: the ways in which a spotted stretch might be a command, given what is around it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from device.search.hesitations import hesitation_span, is_steady
from device.search.history import Mask, SoundHistory, quantile
from device.search.stretch import Context, Stretch, shifted
from device.search.timing import Timing

_HESITATION_SECONDS = 1.7  # Looked through for one, before a word.
SENTENCE_EDGE_SECONDS = 0.04
_FLOOR, _USUAL = 6, 2  # One frame in so many is fainter than each of these levels.


@dataclass(frozen=True)
class Hypothesis:
    """That the frames from `first` to `end` hold a command. Those from `origin` to `now` are its surroundings."""

    origin: int
    first: int
    end: int
    now: int
    context: Context
    masks: tuple[Mask, ...]


class Proposer:
    """Makes hypotheses from the history, which it only reads."""

    def __init__(self, history: SoundHistory, timing: Timing) -> None:
        self._history, self._timing = history, timing

    def spotted(self, span: range, now: int, masks: Sequence[Mask], *, frontier: int, command_end: int) -> Hypothesis:
        """The stretch as it was spotted, but for any of it before `frontier`. `command_end` is the last command's."""
        start, end = span.start - self._timing.edge, min(span.stop + self._timing.edge, now)
        context = Context.BESIDE_COMMAND if start < command_end else Context.ALONE
        first = max(start, frontier, self._history.first)
        return Hypothesis(self._origin(first), first, end, now, context, tuple(masks))

    def after_hesitation(self, hypothesis: Hypothesis, word: range) -> Hypothesis | None:
        """The same word with an "um" before it masked, if there is one."""
        earliest = word.start - self._timing.frames(_HESITATION_SECONDS)
        if (um := self.hesitation(word, earliest, hypothesis.masks)) is None:
            return None
        first, masks = max(hypothesis.first, um.stop), (*hypothesis.masks, self.mask(um, hypothesis.masks))
        return Hypothesis(self._origin(first), first, hypothesis.end, hypothesis.now, Context.ALONE, masks)

    def before_command(self, hypothesis: Hypothesis, word: range) -> Hypothesis:
        """The same word with all that follows it masked, as it would be if that were another command."""
        mask = Mask(word.stop, hypothesis.now, self._usual(hypothesis.origin, word, hypothesis.masks))
        return replace(hypothesis, end=word.stop, context=Context.BESIDE_COMMAND, masks=(*hypothesis.masks, mask))

    def in_sentence(self, span: range, now: int, masks: Sequence[Mask]) -> Hypothesis:
        """A word with everything on both sides masked down to the room's floor."""
        origin, edge = self._origin(span.start), self._timing.frames(SENTENCE_EDGE_SECONDS)
        first, end = max(span.start - edge, origin), min(span.stop + edge, now)
        floor = quantile(self._history.loudness(origin, now, masks), _FLOOR)
        around = (Mask(origin, first, floor), Mask(end, now, floor))
        return Hypothesis(origin, first, end, now, Context.IN_SENTENCE, (*masks, *around))

    def stretch(self, hypothesis: Hypothesis) -> Stretch:
        """All that is needed to measure a hypothesis."""
        history, origin, now = self._history, hypothesis.origin, hypothesis.now
        return Stretch(
            history.scores(origin, now),
            history.loudness(origin, now, hypothesis.masks),
            history.timbre and shifted(history.timbre, origin),
            slice(hypothesis.first - origin, hypothesis.end - origin),
            hypothesis.context,
            history.frames(origin, now),
        )

    def mask(self, sound: range, masks: Sequence[Mask]) -> Mask:
        """A mask that brings a sound down to what was usual before it."""
        return Mask(sound.start, sound.stop, self._usual(self._origin(sound.start), sound, masks))

    def hesitation(self, word: range, limit: int, masks: Sequence[Mask]) -> range | None:
        """The frames of an "um" between a word and the frame `limit` on either side, if no other talk is there."""
        history, after = self._history, limit >= word.stop
        outward = (
            history.loudness(word.stop, limit, masks) if after else history.loudness(limit, word.start, masks)[::-1]
        )
        peak = int(history.loudness(word.start, word.stop, masks).max())
        if not history.timbre or not (span := hesitation_span(outward, peak, self._timing.frame_seconds)):
            return None
        um = (
            range(word.stop + span[0], word.stop + span[1])
            if after
            else range(word.start - span[1], word.start - span[0])
        )
        return um if is_steady(history.timbre, history.loudness(um.start, um.stop, masks), um.start) else None

    def _usual(self, origin: int, sound: range, masks: Sequence[Mask]) -> int:
        before = self._history.loudness(origin, sound.start, masks)
        return quantile(before, _USUAL) if len(before) else int(self._history.loudness(origin, sound.stop).min())

    def _origin(self, first: int) -> int:
        return max(first - self._timing.context, self._history.first)
