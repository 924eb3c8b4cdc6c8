"""Self-contained HTML pages, with plots inside them."""

import base64
import io
from pathlib import Path
from typing import Any

import jinja2
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from device.storage import write_atomically
from firmware_bridge.errors import SaygoError

ACCENT = "#14539a"


def render(template: str, **values: Any) -> str:
    loader = jinja2.FileSystemLoader(Path(__file__).with_name("templates"))
    environment = jinja2.Environment(loader=loader, autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    environment.filters["percent"] = lambda share, digits=0: f"{share:.{digits}%}"
    return environment.get_template(template).render(**values)


def check_target(target: Path, start: bytes = b"<") -> None:
    """Before long work, and so that a slip of the hand overwrites no take or setting."""
    if not target.parent.is_dir() or target.is_dir():
        raise SaygoError(f"Cannot write {target}. Choose a file in a folder that exists.")
    if target.exists():
        with target.open("rb") as file:
            if file.read(1) not in (start, b""):
                raise SaygoError(f"{target} exists and is another kind of file. Choose a new name.")


def save(target: Path, page: str) -> None:
    write_atomically(target, page.encode(errors="replace"))


def plot(width: float, height: float) -> Axes:
    axes = Figure((width, height), layout="constrained").subplots()
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(alpha=0.25)
    return axes


def picture(axes: Axes) -> str:
    """As a data URL."""
    content = io.BytesIO()
    assert isinstance(axes.figure, Figure)
    axes.figure.savefig(content, format="svg", metadata={"Date": None, "Creator": None})
    return f"data:image/svg+xml;base64,{base64.b64encode(content.getvalue()).decode()}"
