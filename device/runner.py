"""Sends each accepted command to the outputs."""

import contextlib
from collections.abc import Callable, Iterable, Sequence

from device.audio.format import Audio
from device.model.file import Model
from device.recogniser import Recogniser
from device.search.decoder import Decision
from firmware_bridge.errors import OutputError
from firmware_bridge.outputs import open_output


def run(
    model: Model,
    source: contextlib.AbstractContextManager[Iterable[Audio]],
    outputs: Sequence[str],
    report: Callable[[Decision, float], None],
) -> None:
    """Until the audio ends. `report` gets every decision and the time in the audio."""
    if not outputs:
        raise OutputError("The model names no output. Give one, such as --output line:/dev/ttyUSB0")
    with contextlib.ExitStack() as stack:
        receivers = [stack.enter_context(contextlib.closing(open_output(output))) for output in outputs]
        recogniser = Recogniser(model)
        for decision in recogniser.listen(stack.enter_context(source)):
            for receiver in receivers if decision.accepted else ():
                receiver.send(decision.text)
            report(decision, recogniser.seconds)
