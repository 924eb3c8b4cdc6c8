"""`saygo record`: prompts on a terminal."""

import contextlib
import time
from collections import deque

from device.audio.format import Audio
from device.audio.microphone import Microphone
from firmware_bridge.errors import SaygoError
from trainer.profile.folder import Profile
from trainer.recording.endpointer import Endpointer
from trainer.recording.manners import manner_of
from trainer.recording.recording import Recorder, probe_prompts, prompts

_RETRIES = 3
_WAIT_SECONDS = 10
_BREAK_SECONDS = 0.3


def record(profile: Profile, microphone: str | None, takes: int | None) -> None:
    """Up to so many `takes` of each command, or with None, the probe list."""
    with Microphone(microphone):
        print("Before each take: Enter records, s skips, q stops for a rest. Every take is saved at once.")
    queue, recorder = deque(prompts(profile, takes) if takes else probe_prompts(profile)), Recorder(profile)
    saved, failures = queue[0] if queue else None, 0
    while queue:
        (command, number), answer, asked = queue[0], "", time.monotonic()
        with contextlib.suppress(EOFError):  # With no keyboard, it records hands-free.
            prompt = f"Take {number} of {takes or 1}: {command.say or command.name!r} "
            answer = input(f"\n{manner_of(number).request}\n{prompt}").strip().lower()
        if answer == "q":
            print("Stopped. The same command carries on from here.")
            return
        if answer == "s":
            queue.popleft()
            recorder.prompt(after_a_break=True)
            continue
        recorder.prompt(after_a_break=time.monotonic() - asked > _BREAK_SECONDS)
        with Microphone(microphone) as blocks:
            print("  Speak now.", flush=True)
            verdict = recorder.listen(blocks, command)
        print(f"  {'Saved. ' if verdict.take else ''}{verdict.text}".rstrip())
        failures = 0 if verdict.take else failures + 1
        if verdict.take:
            saved = queue.popleft()
        elif verdict.again and saved:
            queue.appendleft(saved)
        if failures == _RETRIES:
            raise SaygoError(f"{_RETRIES} tries at {command.name!r} failed. {verdict.text} Earlier takes are saved.")
    print("\nRecording is done. Next: `saygo adapt`.")


def record_sentence(sentence: str, microphone: str | None) -> Audio:
    endpointer = Endpointer(0)
    with Microphone(microphone) as blocks:
        print(f"Say now: {sentence}", flush=True)
        for block in blocks:
            if caught := endpointer.push(block):
                return caught.audio
            if endpointer.seconds > _WAIT_SECONDS and not endpointer.speaking:
                break
    raise SaygoError("Heard nothing. Move the microphone closer, or turn it up.")
