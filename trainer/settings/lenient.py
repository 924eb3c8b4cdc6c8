"""Turns what a word processor or a habit made of TOML back into TOML. Real quotes and comments are left alone."""

import json
import re
import tomllib

from trainer.settings.table import ProfileError

_ENDS = r"(?=[^\S\n]*(?:[,\]}#=.]|$))"
_GAP = r"[^\S\n]*"
_TOKEN = re.compile(
    "|".join(
        (
            r'(?P<kept>#.*|"""(?:\\[\s\S]|[^\\])*?"{3,5}|\'\'\'[\s\S]*?\'{3,5}|"(?:\\.|[^"\\\n])*"|\'[^\'\n]*\')',
            rf'[“”„"](?P<double>[^“”„\n]*)[”“]{_ENDS}',
            rf'[“”„](?P<half>[^“”„"\n]*)"{_ENDS}',
            rf"[\u2018\u2019\u201a'](?P<single>[^\u2018\n]{{0,999}}?)[\u2019\u2018']{_ENDS}",
            rf"«(?P<angled>[^«»\n]*)»{_ENDS}",
            rf"={_GAP}(?P<truth>(?i:true|false)){_ENDS}",
            rf"={_GAP}(?P<number>[-+\u2212\u2013]?(?:[0-9]*[.,])?[0-9]+)(?={_GAP}(?:[,}}#]|$))",
            r"(?P<space>[^\S\n\t ])",
            r"(?P<unseen>[\u200b\u2060\ufeff])",
        )
    ),
    re.MULTILINE,
)


def repaired(text: str) -> str:
    """The text as it was meant, with every line in its place. Valid TOML comes back unchanged."""
    try:
        tomllib.loads(text)
    except (ValueError, RecursionError):
        return _TOKEN.sub(_meant, text)
    return text


class AmbiguousNumber(ValueError):
    """Its comma may be a decimal point, or may mark thousands."""


def with_point(number: str) -> str:
    """A typed number in Python's spelling. Raises AmbiguousNumber if its comma may mark thousands."""
    number = re.sub("[\u2212\u2013]", "-", number.strip())
    if re.fullmatch(r"[-+]?[1-9][0-9]{0,2},[0-9]{3}", number):
        point, whole = number.replace(",", "."), number.replace(",", "")
        raise AmbiguousNumber(f"{number} may mean {float(point):g} or {whole}. Write the one that you mean.")
    return re.sub(r"^([-+]?)\.", r"\g<1>0.", number.replace(",", "."))


def _meant(token: re.Match[str]) -> str:
    kind = token.lastgroup or "kept"
    text = token[kind]
    if kind in ("double", "half"):
        return '"' + re.sub(r'(\\.)|"', lambda found: found[1] or '\\"', text) + '"'
    if kind in ("single", "angled"):
        return json.dumps(text.strip() if kind == "angled" else text, ensure_ascii=False)
    if kind == "number":
        try:
            return f"= {with_point(text)}"
        except ValueError as error:
            line = token.string.count("\n", 0, token.start()) + 1
            raise ProfileError(f"line {line}: {error}") from error
    return {"truth": f"= {text.lower()}", "space": " ", "unseen": ""}.get(kind, text)
