"""From a Selection to the model that is stored."""

from dataclasses import replace

import numpy as np

from device.audio.format import RATE
from device.features.frontend import frame_samples
from trainer.adaptation.calibrate.digits import fit_digits
from trainer.adaptation.calibrate.thresholds import talk_margins, thresholds_for
from trainer.adaptation.fit.cross_validation import alike
from trainer.adaptation.select.selection import Selection
from trainer.models.adapted import HeldOut, UserModel, Word
from trainer.profile.folder import Profile
from trainer.settings.settings import CommandSettings

_LONGEST_RATIO = 3.5  # Of a command's usual length.
_USUAL_SECONDS_PER_NODE = 0.06


def calibrate(selection: Selection, profile: Profile) -> UserModel:
    """Return the selected model with its thresholds, length limits, digit models and held-out results."""
    model, data, commands = selection.model, selection.data, profile.settings.commands
    guarded = [c.folder for c in commands if c.folder in data.texts and c.rule.action != "stop"]
    vocabulary = {key: selection.vocabulary[key] for key in guarded}
    thresholds = thresholds_for(model, data, selection.trials, vocabulary)
    margins = talk_margins(vocabulary) if model.verifier else {}
    frame_seconds = frame_samples(data.base.front_end.kind) / RATE

    def word(command: CommandSettings) -> Word:
        fitted, threshold = model.words.get(command.folder, Word(())), thresholds[command.folder]
        lengths = [take.length * frame_seconds for take in data.takes.get(command.folder, ())]
        usual = np.median(lengths) if lengths else _USUAL_SECONDS_PER_NODE * max(map(len, fitted.chains), default=10)
        longest, takes = float(max(_LONGEST_RATIO * usual, 1.5)), profile.recordings(command) if data.size else ()
        return replace(
            fitted,
            threshold=threshold.quiet,
            noisy_threshold=threshold.noisy,
            longest=longest,
            say=command.say,
            takes=takes,
            talk_margin=margins.get(command.folder, 0.0),
        )

    calibrated = replace(model, words={command.folder: word(command) for command in commands})
    if selection.digits:
        calibrated = fit_digits(calibrated, selection.digits, data.strings)
    held_out, doubts = _held_out(selection, profile), tuple(data.findings.doubts)
    return replace(calibrated, held_out=held_out, alike=tuple(alike(selection.trials)), doubts=doubts)


def _held_out(selection: Selection, profile: Profile) -> dict[str, HeldOut | None]:
    results = {t.take: HeldOut(t.heard, max(t.strength, -1e3)) for t in selection.trials if not t.copy}
    return {profile.take_key(take.path): results.get(take) for own in selection.data.takes.values() for take in own}
