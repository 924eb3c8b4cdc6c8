"""The picture that a caregiver gives a command, for a user who does not read."""

import io
from pathlib import Path

from PIL import Image, ImageOps

from device.storage import write_atomically
from trainer.profile.folder import Profile
from trainer.settings.settings import CommandSettings
from trainer.settings.table import ProfileError

MAX_PICTURE_BYTES = 10 * 2**20
_MAX_PIXELS = 64 * 10**6
_KEPT_SIZE = (640, 640)


def picture_of(profile: Profile, command: CommandSettings) -> Path:
    """Where the command's picture is, or would be."""
    return profile.path / "pictures" / f"{command.folder}.png"


def store_picture(profile: Profile, command: CommandSettings, content: bytes) -> None:
    """Keep a small upright copy in place of any earlier picture. A file that is refused changes nothing."""
    copy, path = small_copy(content), picture_of(profile, command)
    path.parent.mkdir(exist_ok=True)
    write_atomically(path, copy)


def small_copy(content: bytes) -> bytes:
    """A picture as a small upright PNG."""
    if len(content) > MAX_PICTURE_BYTES:
        raise ProfileError(f"That picture is over {MAX_PICTURE_BYTES >> 20} MB. Choose a smaller one.")
    too_large = ProfileError(f"That picture is over {_MAX_PIXELS // 10**6} megapixels. Choose a smaller one.")
    try:
        with Image.open(io.BytesIO(content), formats=("PNG", "JPEG", "WEBP")) as image:
            if image.width * image.height > _MAX_PIXELS:
                raise too_large
            image.draft("RGB", _KEPT_SIZE)
            small = ImageOps.exif_transpose(image).convert("RGBA")
    except Image.DecompressionBombError as error:
        raise too_large from error
    except (OSError, ValueError, SyntaxError, EOFError) as error:
        raise ProfileError("That file is damaged, or is not a PNG, JPEG or WebP picture. Choose another.") from error
    small.thumbnail(_KEPT_SIZE)
    small.info.clear()  # A photograph may say where it was taken.
    copy = io.BytesIO()
    small.save(copy, "PNG")
    return copy.getvalue()
