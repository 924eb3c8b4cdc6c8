"""Fits a chair's speed and delay to four steps that a caregiver has measured. Saygo moves nothing for this."""

from collections.abc import Sequence

from scipy.optimize import brentq

from device.control.stepping import Stepper
from device.model.actions import LONGEST_STEP, Rule
from device.model.rules import Control
from device.model.steps import travel
from trainer.common.remedies import FLASH
from trainer.editing import editing
from trainer.profile.folder import Profile
from trainer.settings.table import ProfileError

_LEAST_DELAY = -0.4  # A chair that coasts on seems to have begun early.


def questions(profile: Profile) -> list[str]:
    """What to measure, in the order that `calibrate_chair` takes the answers."""
    words = {
        rule.target: f"“{rule.command}”" for rule in reversed(profile.settings.control.rules) if rule.action == "move"
    }
    turn = words.get("right") or words.get("left")
    if not (profile.settings.control.steps.enabled and turn and {"forward", "far"} <= set(words)):
        raise ProfileError(
            'This profile has no steps to calibrate. It needs [steps], a turn, "move forward" and "move far": '
            "see docs/driving.md."
        )
    return [
        f"Centimetres moved by {words['forward']} alone",
        f"Centimetres moved in all by {words['forward']}, then {words['far']}",
        f"Degrees turned by {turn} alone",
        f"Degrees turned in all by {turn}, then {words['far']}",
    ]


def calibrate_chair(profile: Profile, measured: Sequence[float]) -> str:
    """Store the fit in profile.toml, and say what it is. The board must have been running the present settings."""
    asked, control = questions(profile), profile.settings.control
    if len(measured) != len(asked) or not all(0 <= value <= 1000 for value in measured):
        raise ProfileError(f"Give {len(asked)} numbers from 0 to 1000: {'; '.join(asked)}.")
    speed, drive_delay = _fit(control, "forward", measured[0] / 100, measured[1] / 100)
    turning, turn_delay = _fit(control, "right", *measured[2:])
    fitted = {
        "metres_per_second": speed,
        "degrees_per_second": turning,
        "drive_delay": drive_delay,
        "turn_delay": turn_delay,
    }
    rounded = {name: round(value, 3) for name, value in fitted.items()}
    editing.set_section(profile, "steps", {**rounded, "calibrated_for": control.speeds})
    longest = speed * travel(LONGEST_STEP - drive_delay, control.ramp_seconds)
    return (
        f"The chair drives at {speed:.2f} m/s and turns at {turning:.0f} degrees a second. "
        f"One step can go {longest:.1f} m at most. " + FLASH + " Then check a step."
    )


def _fit(control: Control, direction: str, small: float, both: float) -> tuple[float, float]:
    """The rate and the delay that give a small step and the long one after it their measured sizes."""
    stepper = Stepper(control)
    first = stepper.next_step(Rule("", "move", direction), 0)
    assert first
    stepper.begin(first)
    second = stepper.next_step(Rule("", "move", "far"), 0)
    assert second
    ramp, long = control.ramp_seconds, both - small

    def misfit(delay: float) -> float:
        return long * travel(first.end - delay, ramp) - small * travel(second.end - delay, ramp)

    if long <= 0 or misfit(_LEAST_DELAY) < 0 or second.end <= first.end:
        raise ProfileError(
            "The two steps together should go several times as far as the first alone. "
            "Measure again, and see that no sound halted either."
        )
    delay = brentq(misfit, _LEAST_DELAY, first.end) if small else first.end
    return long / travel(second.end - delay, ramp), float(delay)
