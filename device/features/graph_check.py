"""Reads just enough of a .tflite graph to refuse one that could loop, call out or exhaust the memory."""

import math
import struct

from device.errors import ModelError

# CONCATENATION, CONV_2D, FULLY_CONNECTED, MAX_POOL_2D, RESHAPE, PAD, MAXIMUM, SLICE and LEAKY_RELU
_OPERATORS = {2, 3, 9, 17, 22, 34, 55, 65, 98}
_MOST_ITEMS = 2000
_MOST_VALUES = 2**24


def check_graph(graph: bytes) -> None:
    try:
        root = _number(graph, "I", 0)
        codes = [max(_field(graph, code, 0, "b"), _field(graph, code, 3, "i")) for code in _tables(graph, root, 1)]
        (subgraph,) = _tables(graph, root, 2)
        shapes = [[_number(graph, "i", at) for at in _items(graph, t, 0)[:5]] for t in _tables(graph, subgraph, 0)]
        sound = (
            set(codes) <= _OPERATORS
            and all(len(shape) <= 4 and min(shape, default=1) > 0 for shape in shapes)
            and sum(map(math.prod, shapes)) <= _MOST_VALUES
        )
    except (struct.error, ValueError):
        sound = False
    if not sound:
        raise ModelError("The model's encoder is damaged, too large, or of a newer kind. Export the model again.")


def _number(graph: bytes, kind: str, at: int) -> int:
    if at < 0:
        raise ValueError("An offset points before the start.")
    return struct.unpack_from(f"<{kind}", graph, at)[0]


def _place(graph: bytes, table: int, field: int) -> int | None:
    """Where a flatbuffer table keeps a field, if it has it."""
    layout, entry = table - _number(graph, "i", table), 4 + 2 * field
    offset = _number(graph, "H", layout + entry) if entry < _number(graph, "H", layout) else 0
    return table + offset if offset else None


def _field(graph: bytes, table: int, field: int, kind: str) -> int:
    at = _place(graph, table, field)
    return 0 if at is None else _number(graph, kind, at)


def _items(graph: bytes, table: int, field: int) -> range:
    """The places of a vector's four-byte items."""
    if (at := _place(graph, table, field)) is None:
        return range(0)
    start = at + _number(graph, "I", at)
    if (count := _number(graph, "I", start)) > _MOST_ITEMS:
        raise ValueError("A vector is too long.")
    return range(start + 4, start + 4 + 4 * count, 4)


def _tables(graph: bytes, table: int, field: int) -> list[int]:
    return [at + _number(graph, "I", at) for at in _items(graph, table, field)]
