"""Coverage-guided fuzzing of what the board parses. It needs `pip install atheris`.

    python tools/checks/fuzz.py MODEL.saygo frames|requests|container|sections|graph [-max_total_time=60]

Any exception but a SaygoError is a finding, and so is an index out of bounds in a compiled loop.
"""

import contextlib
import hashlib
import os
import sys
import tempfile
import types
from collections.abc import Callable
from pathlib import Path

import atheris
import numpy as np

Target = tuple[Callable[[bytes], object], list[bytes]]  # what to run, and its first inputs


def targets(content: bytes, home: Path) -> dict[str, Target]:
    from device.features import graph_check
    from device.model import container, file, tables
    from device.search.decoder import Decoder
    from device.service import requests, upload
    from device.service.store import Store
    from device.service.utterances import Utterances
    from firmware_bridge.link import frames, messages, server

    for module in (graph_check, container, file, tables, requests, upload, frames, messages, server):
        _instrument(module)
    sections = container.unpack(content)
    graph, names = sections["encoder"], sorted(set(sections) - {"encoder"})
    handler = requests.RequestHandler(Store(home, print), Utterances(home), lambda _: None, lambda: {"faults": []})

    def deframe(data: bytes) -> None:
        deframer, good = frames.Deframer(), frames.Frame(1, 7, data[:50])
        found = deframer.push(data[:9]) + deframer.push(data[9:] + good.to_bytes()) + deframer.flush()
        if good not in found:
            raise AssertionError("Noise hid the frame that followed it.")

    def request(data: bytes) -> None:
        server.reply_to(frames.Frame(data[0] if data else 0, 0, data[1:]), handler).to_bytes()

    def patched(original: bytes, data: bytes) -> bytes:
        at = int.from_bytes(data[:3], "little") % (len(original) + 1)
        return original[:at] + data[4:] + original[at + (data[3] if len(data) > 3 else 0) :]

    def decode(data: bytes) -> None:
        name = names[data[0] % len(names)] if data else names[0]
        changed = sections | {"encoder": b"", name: patched(sections[name], data[1:])}
        model = file.Model.from_sections(changed)
        model.control.receivers(model.outputs)
        Decoder(model).classify(np.full((30, model.tables.projection.shape[1]), 100, np.int16))

    digest = b'"sha256":"' + b"0" * 64 + b'"'
    return {
        "frames": (deframe, [frames.Frame(2, 1, b"payload").to_bytes()]),
        "requests": (
            request,
            [
                b"\x02{" + digest + b',"pieces":[["a",20],["b",3]]}',
                b"\x03" + bytes(20),
                b"\x04{" + digest + b"}",
                b'\x07{"name":"000000001-20260101T000000000.flac","offset":0,"size":9}',
            ],
        ),
        "container": (
            lambda data: file.Model.from_bytes(data + hashlib.sha256(data).digest()),
            [container.pack({"settings": b"{}", "means": bytes(40)})[:-32]],
        ),
        "sections": (decode, [bytes([number, 0, 0, 0, 4, 1, 0, 0, 0]) for number in range(len(names))]),
        "graph": (lambda data: graph_check.check_graph(patched(graph, data)), [bytes([8, 0, 0, 1, 1])]),
    }


def _instrument(module: types.ModuleType) -> None:
    """One by one, since numba cannot compile instrumented code."""
    owners = [module, *(v for v in vars(module).values() if isinstance(v, type) and v.__module__ == module.__name__)]
    for member in (member for owner in owners for member in vars(owner).values()):
        function = getattr(member, "__func__", member)
        if isinstance(function, types.FunctionType) and function.__code__.co_filename == module.__file__:
            atheris.instrument_func(function)


def main() -> None:
    if len(sys.argv) < 3:
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as name:
        os.environ.update(NUMBA_BOUNDSCHECK="1", NUMBA_CACHE_DIR=f"{name}/cache")
        from firmware_bridge.errors import SaygoError

        corpus = Path(name) / "corpus"
        corpus.mkdir()
        run, seeds = targets(Path(sys.argv[1]).read_bytes(), Path(name))[sys.argv[2]]
        for number, seed in enumerate(seeds):
            (corpus / str(number)).write_bytes(seed)

        def one(data: bytes) -> None:
            with contextlib.suppress(SaygoError):
                run(data)

        atheris.Setup([sys.argv[0], str(corpus), *sys.argv[3:]], one)
        atheris.Fuzz()


if __name__ == "__main__":
    main()
