"""One recogniser on one recording, in a process of its own. tools/cost/benchmark.py runs this.

    python -m tools.cost.peers NAME AUDIO.raw [MODEL.saygo]

Each gets 16-bit samples 40 ms at a time, as from a microphone, and says which commands it has just heard.
"""

import json
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

Listener = Callable[[bytes], list[str]]

COMMANDS = ("yes", "no", "up", "down", "left", "right", "on", "off", "stop", "go")
CHUNK_BYTES = 1280
_BYTES_PER_SECOND = 32000


def _saygo() -> tuple[Listener, list[Path]]:
    import numpy as np

    from device.model.file import Model
    from device.recogniser import Recogniser

    recogniser, scale = Recogniser(Model.load(Path(sys.argv[3]))), np.float32(1 / 32768)

    def listen(chunk: bytes) -> list[str]:
        return [decision.text for decision in recogniser.push(np.frombuffer(chunk, "<i2") * scale) if decision.accepted]

    return listen, [Path(sys.argv[3])]


def _pocketsphinx(*, grammar: bool, endpointed: bool) -> tuple[Listener, list[Path]]:
    import pocketsphinx

    with tempfile.TemporaryDirectory() as folder:
        # Its own ten words only, since the whole dictionary would cost it memory and time.
        whole = Path(pocketsphinx.get_model_path("en-us/cmudict-en-us.dict"))
        with whole.open() as lines:
            Path(folder, "dict").write_text("".join(e for e in lines if e.split()[0].partition("(")[0] in COMMANDS))
        search = f"#JSGF V1.0;\ngrammar g;\npublic <c> = {' | '.join(COMMANDS)};"
        Path(folder, "search").write_text(search if grammar else "".join(f"{word} /1e-3/\n" for word in COMMANDS))
        kind = {"jsgf" if grammar else "kws": f"{folder}/search"}
        decoder = pocketsphinx.Decoder(dict=f"{folder}/dict", loglevel="FATAL", **kind)
    endpointer, held, chunks = pocketsphinx.Endpointer(), bytearray(), [0]

    def ended() -> list[str]:
        decoder.end_utt()
        return decoder.hyp().hypstr.split() if decoder.hyp() else []

    def all_the_time(chunk: bytes) -> list[str]:
        decoder.process_raw(chunk)
        chunks[0] += 1
        if not (chunks[0] % 75 == 0 if grammar else decoder.hyp()):  # A grammar answers only at an end: every 3 s.
            return []
        words = ended()
        decoder.start_utt()
        return words

    def in_speech(chunk: bytes) -> list[str]:
        words = []
        held.extend(chunk)
        while len(held) >= endpointer.frame_bytes:
            was_in_speech, speech = endpointer.in_speech, endpointer.process(bytes(held[: endpointer.frame_bytes]))
            del held[: endpointer.frame_bytes]
            if speech is not None:
                if not was_in_speech:
                    decoder.start_utt()
                decoder.process_raw(speech)
                words += [] if endpointer.in_speech else ended()
        return words

    if not endpointed:
        decoder.start_utt()
    return in_speech if endpointed else all_the_time, list(whole.with_name("en-us").iterdir())


def _open_wake_word() -> tuple[Listener, list[Path]]:
    import pyopen_wakeword as peer

    model, features = peer.OpenWakeWord.from_builtin(peer.Model.OKAY_NABU), peer.OpenWakeWordFeatures.from_builtin()
    files = [
        Path(peer.__file__).with_name("models") / f"{n}.tflite"
        for n in ("melspectrogram", "embedding_model", "okay_nabu")
    ]
    return lambda c: [
        "wake" for f in features.process_streaming(c) for p in model.process_streaming(f) if p > 0.5
    ], files


def _micro_wake_word() -> tuple[Listener, list[Path]]:
    import pymicro_wakeword as peer

    model, features = peer.MicroWakeWord.from_builtin(peer.Model.OKAY_NABU), peer.MicroWakeWordFeatures()
    files = [Path(peer.__file__).with_name("models") / "okay_nabu.tflite"]
    return lambda chunk: ["wake" for each in features.process_streaming(chunk) if model.process_streaming(each)], files


SYSTEMS: dict[str, Callable[[bool], tuple[Listener, list[Path]]]] = {
    "Saygo": lambda _: _saygo(),
    "PocketSphinx, keywords": lambda quiet: _pocketsphinx(grammar=False, endpointed=quiet),
    "PocketSphinx, grammar": lambda quiet: _pocketsphinx(grammar=True, endpointed=quiet),
    "openWakeWord, one word": lambda _: _open_wake_word(),
    "microWakeWord, one word": lambda _: _micro_wake_word(),
}


def _chunks(path: Path) -> Iterator[list[bytes]]:
    """A minute at a time, so that the recording itself takes little memory."""
    with path.open("rb") as file:
        while content := file.read(60 * _BYTES_PER_SECOND):
            yield [content[n : n + CHUNK_BYTES] for n in range(0, len(content) - CHUNK_BYTES + 1, CHUNK_BYTES)]


def main() -> None:
    path = Path(sys.argv[2])
    listen, files = SYSTEMS[sys.argv[1]](path.stem != "talk")
    print(flush=True)  # Ready.
    used, slowest, count, heard, clock = 0.0, 0.0, 0, [], time.perf_counter
    for chunks in _chunks(path):
        began = time.process_time()
        for chunk in chunks:
            start, count = clock(), count + 1
            if words := listen(chunk):
                heard += [(word, count * CHUNK_BYTES / _BYTES_PER_SECOND) for word in words]
            slowest = max(slowest, clock() - start)
        used += time.process_time() - began

    peak = int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])
    figures = {"cpu": 100 * used * _BYTES_PER_SECOND / (count * CHUNK_BYTES), "slowest": 1000 * slowest, "heard": heard}
    print(
        json.dumps(figures | {"memory": peak * 1024 / 1e6, "size": sum(file.stat().st_size for file in files) / 1000})
    )


if __name__ == "__main__":
    main()
