"""An answer's first sentence: the first step, and the share of saver fares that would change it."""

from bisect import bisect_left
from collections.abc import Callable
from functools import cache
from typing import Any

from tqdm import tqdm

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
    progress = tqdm(desc="Trying shares of saver fares", unit=" shares", delay=2, leave=False)

    @cache
    def step_at(percent: int) -> str:
        progress.update()
        try:
            return Message(at_saver_share(percent / 100)["in_words"][0]["what"])
        except ValueError:  # With that share the question needs more, so there is no other answer to tell.
            return first_step

    def is_changed(percent: int) -> bool:
        return step_at(percent) != first_step

    with progress:
        changed = next(filter(is_changed, _TRIED), None)
        if changed is None:
            return ""
        turn = bisect_left(range(changed), True, lo=changed - _TRIED[0] + 1, key=is_changed)
        changes_again = any(step_at(percent) != step_at(turn) for percent in _TRIED if percent > turn)
    or_more = "" if changes_again or turn == 100 else " or more"
    condition = Message(f"; but if {turn}%{or_more} of your spend is on saver fares, ", step_at(turn))
    return Message(condition, ", and with more, ask again" if changes_again else "")


def _sentence(clause: str) -> Message:
    verb, *rest = Message(clause).parts
    return Message(str(verb).capitalize(), *rest, ".")
