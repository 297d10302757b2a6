"""An answer's first sentence: the first step, and the share of saver fares that would change it."""

from bisect import bisect_left
from collections.abc import Callable
from functools import cache
from typing import Any

from bahncard_advisor.files.messages import Message, Remedy, joined

Answer = dict[str, Any]
_TRIED = (50, 100)  # Percent. An answer may change with some saver fares, and back with more.
_GIVE_SHARE = Message(
    "The figures are for flexible fares. A BahnCard 50 takes only 25% off saver fares, so if you buy some, ",
    Remedy("give --saver-share S", "saver_share"),
    ".",
)


def with_headline(answer: Answer, at_saver_share: Callable[[float], Answer] | None) -> Answer:
    """`at_saver_share` is None if that share is known, or can play no part."""
    first, *others = answer["in_words"]
    condition = _condition(first["what"], at_saver_share) if at_saver_share else ""
    headline = _sentence(Message(first["what"], condition))
    first = first | {"why": joined(" ", [first["why"], _GIVE_SHARE if condition else ""])}
    reason = Message(headline, " ", first["why"])
    return answer | {
        "in_words": [each | {"what": _sentence(each["what"])} for each in (first, *others)],
        "renewal": answer["renewal"] and answer["renewal"] | {"reason": reason},
        "headline": headline,
        "reason": reason,
        "depends_on": ["--saver-share"] if condition else [],
    }


def _condition(first_step: str, at_saver_share: Callable[[float], Answer]) -> str:
    @cache
    def step_at(percent: int) -> Message:
        return Message(at_saver_share(percent / 100)["in_words"][0]["what"])

    def is_changed(percent: int) -> bool:
        return step_at(percent) != first_step

    changed = next(filter(is_changed, _TRIED), None)
    if changed is None:
        return ""
    turn = bisect_left(range(changed), True, lo=changed - _TRIED[0] + 1, key=is_changed)
    is_for_all = all(step_at(percent) == step_at(turn) for percent in _TRIED if percent > turn)
    share = f"{turn}% or more" if is_for_all and turn < 100 else f"{turn}%"
    return Message(f"; but if {share} of your spend is on saver fares, ", step_at(turn))


def _sentence(clause: str) -> Message:
    verb, *rest = Message(clause).parts
    return Message(str(verb).capitalize(), *rest, ".")
