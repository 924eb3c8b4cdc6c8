"""Measure Whisper's word error rate on the sentences in a model, in each voice, as the board would play them."""

import tempfile
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path

import tomlkit

from device.audio.format import RATE, Audio
from device.model.file import Model
from tools.common.measuring import Bench, Figures, measure
from trainer.common.edit_distance import edit_distance
from trainer.export.export import build
from trainer.profile.folder import SETTINGS, Profile
from trainer.studio.controls import NATURAL_VOICES

SENTENCES = (
    "I am thirsty",
    "I need the toilet",
    "Please turn me onto my left side",
    "My back hurts",
    "Could you open the window a little?",
    "I would like to go to bed now",
    "Thank you, that is much better",
    "Where are my glasses?",
    "It is too loud in here",
    "Please call my daughter",
    "I have not had my medicine yet",
    "The soup is too hot",
    "Give me a moment to answer",
    "I understand everything you say",
    "Can we go out into the garden after lunch?",
    "My feet are cold",
    "That is not what I meant",
    "Good morning, how did you sleep?",
    "Please move the pillow higher",
    "I feel dizzy",
    "Who is at the door?",
    "I would rather have coffee than tea",
    "Leave the curtains open tonight",
    "Something is digging into my shoulder",
    "When is the nurse coming?",
    "I am happy to see you",
    "Please charge my chair",
    "Read me the letter again",
    "I cannot reach the bell",
    "Let us watch the football",
)


def talking_model(voice: str) -> Model:
    """The home template with spoken feedback, and a word for each of the sentences."""
    with tempfile.TemporaryDirectory() as scratch:
        path = Profile.create(Path(scratch, "user"), "home").path / SETTINGS
        settings = tomlkit.parse(path.read_text("utf-8")).unwrap()
        settings["natural_voice"], settings["control"]["spoken_feedback"] = voice, True
        settings["commands"] += [
            {"name": f"word {n}", "say": "word", "action": f"speak {text}"} for n, text in enumerate(SENTENCES)
        ]
        path.write_text(tomlkit.dumps(settings), "utf-8")
        export = build(Profile.open(path.parent))
    if export.about_voice:
        raise SystemExit(export.about_voice[0])
    return export.model


def whisper(name: str) -> tuple[Callable[[Audio], str], Callable[[str], str]]:
    """Return a transcriber, and Whisper's own normaliser of English text."""
    from transformers import WhisperForConditionalGeneration, WhisperProcessor

    processor, network = WhisperProcessor.from_pretrained(name), WhisperForConditionalGeneration.from_pretrained(name)

    def transcribe(audio: Audio) -> str:
        features = processor(audio, sampling_rate=RATE, return_tensors="pt").input_features
        tokens = network.generate(features, language="en", max_length=34)
        return str(processor.batch_decode(tokens, skip_special_tokens=True)[0])

    return transcribe, processor.tokenizer.normalize


def word_errors(_: Bench) -> Figures:
    (transcribe, normalise), figures = whisper("openai/whisper-base"), defaultdict[str, Figures](dict)
    for voice in NATURAL_VOICES:
        model = talking_model(voice)
        own = [phrase for phrase in model.phrases if phrase.text in SENTENCES]
        feedback = [phrase for phrase in model.phrases if phrase not in own and "word" not in phrase.text]
        for kind, phrases in (("sentences", own), ("feedback", feedback)):
            errors = words = 0
            for phrase in phrases:
                said, heard = (
                    normalise(each).split() for each in (phrase.text, transcribe(phrase.audio(model.speech)))
                )
                errors, words = errors + edit_distance(said, heard), words + len(said)
            figures[voice or "eSpeak NG"][kind] = round(100 * errors / words, 1)
    return dict(figures)


if __name__ == "__main__":
    measure(__doc__, word_errors)
