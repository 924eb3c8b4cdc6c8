"""A profile's current model on its way to the board."""

import contextlib

from device.errors import ModelError
from trainer.analysis.comparison import against_present
from trainer.export.export import build
from trainer.profile.folder import Profile


class Release:
    def __init__(self, profile: Profile) -> None:
        self._profile = profile
        self.export = build(profile)

    def objection(self) -> str | None:
        """Why it should not replace the one that was last flashed."""
        with contextlib.suppress(ModelError):  # A damaged old model is no reason to keep it.
            if self._profile.flashed() and (comparison := against_present(self._profile)) and comparison.worse:
                return comparison.sentence()
        return None

    def note_flashed(self) -> None:
        if self.export.source:
            self._profile.note_flashed(self.export.source)
