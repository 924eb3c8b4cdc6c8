"""For each rule, a patch that switches it off."""

import math
from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import partial
from unittest.mock import patch

from device.search import judging, prefixes, rescoring, resolve, sentences, vetoes

Switch = Callable[[], AbstractContextManager[object]]


def _setting(owner: object, name: str, value: object) -> Switch:
    return partial(patch.object, owner, name, value)


def _answering(owner: object, name: str, answer: object) -> Switch:
    return _setting(owner, name, lambda *_, **__: answer)


def _without(owner: object, table: str, entry: object) -> Switch:
    return _setting(owner, table, tuple(each for each in getattr(owner, table) if each is not entry))


SWITCHES: dict[str, Switch] = {
    "commands are masked": _setting(resolve, "_with_mask", lambda masks, _: masks),
    "hesitation before": _answering(judging.Judge, "_after_hesitation", None),
    "hesitation after": _answering(resolve, "_despite_hesitation", None),
    "run on": _setting(judging, "_FOLLOWED_DB", -math.inf),
    "begins an utterance": _setting(judging, "_BEGINNING_DB", -math.inf),
    **{veto.__name__.replace("_", " "): _without(vetoes, "VETOES", veto) for veto in vetoes.VETOES},
    "surer match stands": _answering(rescoring.Rescorer, "_is_surer_with_takes", False),
    "longer by sound": _answering(prefixes.PrefixFinder, "_longer_by_sound", None),
    "fragment": _answering(judging, "_is_fragment", False),
    **{rule.__name__.replace("_", " "): _without(resolve, "FOLLOWER_RULES", rule) for rule in resolve.FOLLOWER_RULES},
    "waits while speech goes on": _setting(resolve, "_FOLLOWER_SECONDS", -100.0),
    "overruled amid talk": _answering(sentences.SentenceSearch, "_is_overruled", False),
    "sure call": _setting(sentences, "_SURE_CALL", -math.inf),
}
