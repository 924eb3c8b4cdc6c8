"""Fills the templates beside this file with figures."""

import platform
import re
from collections.abc import Callable, Mapping
from pathlib import Path

import jinja2

from firmware_bridge.version import __version__
from tools.common.measuring import Figures
from tools.manual.results.measurements import NAMES

NOT_MEASURED = "*This has not been measured on the present code.*\n"
_HEADLINES = re.compile(r"(<!-- headline figures.*?-->\n).*?(<!-- end of headline figures -->)", re.DOTALL)


def results_page(figures: Mapping[str, Figures], digest: str) -> str:
    return _filled("page.md.jinja", figures, digest=digest, version=__version__, processor=_processor())


def with_headlines(readme: str, figures: Mapping[str, Figures]) -> str:
    if not _HEADLINES.search(readme):
        raise SystemExit("README.md has lost the two comments that mark its headline figures. Put them back.")
    return _HEADLINES.sub(lambda found: found[1] + _filled("headlines.md.jinja", figures) + found[2], readme)


def _filled(template: str, figures: Mapping[str, Figures], **values: str) -> str:
    def measured(*names: str, caller: Callable[..., str]) -> str:
        """A block gets the named tasks' figures. Without them all it says so, and no older figure stays."""
        if unknown := set(names) - set(NAMES):
            raise KeyError(unknown)
        return caller(*(figures[name] for name in names)) if set(names) <= set(figures) else NOT_MEASURED

    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters |= {"pc": "{:.1f}%".format, "whole": "{:.0f}%".format, "interval": _interval}
    return environment.get_template(template).render(values, measured=measured)


def _interval(gain: Figures) -> str:
    return "{points:.1f} ({low:.1f} to {high:.1f})".format_map(gain).replace("-", "\N{MINUS SIGN}")


def _processor() -> str:
    described = Path("/proc/cpuinfo")
    found = re.search(r"model name\s*: (.*)", described.read_text()) if described.exists() else None
    return found[1] if found else platform.machine()
