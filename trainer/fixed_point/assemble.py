"""A user's model and their profile's settings, put together as the board's model."""

from device.model import file as board
from device.model.actions import URGENT
from trainer.fixed_point.quantise import quantise
from trainer.lexicon.pronounce import words_of
from trainer.models.adapted import UserModel
from trainer.settings.settings import CommandSettings, Settings

URGENT_LENIENCE = 3.0


def effective_sensitivity(command: CommandSettings) -> float:
    """Return the amount by which a command's thresholds are lowered.

    Missing `stop` or a call for help costs most, so they can only be made keener.
    """
    return max(command.sensitivity, 0) + URGENT_LENIENCE if command.rule.action in URGENT else command.sensitivity


def assemble(model: UserModel, settings: Settings, *, encoder: bytes = b"") -> board.Model:
    """Quantise a model and join it with its settings. Without `encoder`, the result decodes frames but not audio."""
    spoken = [tuple(words_of(command.say)) for command in settings.commands]
    beginnings = {words[:count] for words in spoken for count in range(1, len(words))}

    def on_board(command: CommandSettings, words: tuple[str, ...]) -> board.Command:
        word = model.words[command.folder]
        urgent = command.rule.action in URGENT
        # The sentence verifier knows only usual speech, and a stop must answer to any cry.
        is_spelt = command.rule.in_sentences and command.rule.action != "stop"
        return board.Command(
            command.name,
            word.threshold,
            word.noisy_threshold,
            effective_sensitivity(command),
            longest=2 * word.longest if urgent else word.longest,
            waits=not urgent and (command.digits or words in beginnings),
            urgent=urgent,
            allowance=word.allowance,
            talk_margin=word.talk_margin,
            spellings=word.spellings if is_spelt else (),
        )

    commands = tuple(map(on_board, settings.commands, spoken))
    return board.Model(
        model.front_end.kind,
        encoder,
        quantise(model, [c.folder for c in settings.commands], [c.digits for c in settings.commands]),
        commands,
        board.Search(pause=settings.pause, digit_entry=model.digit_entry),
        settings.control,
        settings.outputs,
        model.front_end.tuning,
        model.verifier,
        sentence_verifier=model.sentence_verifier if any(command.spellings for command in commands) else None,
    )
