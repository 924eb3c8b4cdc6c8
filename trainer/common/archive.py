"""Named arrays in one compressed .npz file: no pickle, and the same bytes for the same arrays."""

import io
import zipfile
import zlib
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from device.errors import ModelError
from device.storage import write_atomically

Arrays = dict[str, np.ndarray]


def pack(arrays: Mapping[str, np.ndarray], *, compress: bool = True) -> bytes:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, array in arrays.items():
            entry = zipfile.ZipInfo(f"{name}.npy")  # Dated 1980, not now.
            entry.compress_type = zipfile.ZIP_DEFLATED if compress else zipfile.ZIP_STORED
            with archive.open(entry, "w", force_zip64=not compress) as file:
                np.lib.format.write_array(file, np.asarray(array), allow_pickle=False)
    return buffer.getvalue()


def save(path: Path, arrays: Mapping[str, np.ndarray], *, compress: bool = True) -> None:
    write_atomically(path, pack(arrays, compress=compress))


def load(path: Path, *, remedy: str) -> Arrays:
    try:
        with zipfile.ZipFile(path) as archive:
            return {
                name.removesuffix(".npy"): np.lib.format.read_array(io.BytesIO(archive.read(name)))
                for name in archive.namelist()
            }
    except OSError as error:
        raise ModelError(f"Cannot open {path}: {error.strerror or error}. " + remedy) from error
    except (zipfile.BadZipFile, zlib.error, ValueError, EOFError, RuntimeError) as error:
        raise ModelError(f"{path} is damaged or is not a Saygo file. " + remedy) from error


def nest(prefix: str, arrays: Mapping[str, np.ndarray]) -> Arrays:
    return {f"{prefix}/{name}": array for name, array in arrays.items()}


def part(prefix: str, arrays: Mapping[str, np.ndarray]) -> Arrays:
    """Undo `nest`."""
    return {name[len(prefix) + 1 :]: array for name, array in arrays.items() if name.startswith(f"{prefix}/")}
