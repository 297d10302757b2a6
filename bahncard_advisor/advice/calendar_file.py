"""An answer's steps as a calendar file, with a reminder before each day for notice."""

import uuid
from collections.abc import Callable
from datetime import date, datetime, timedelta, timezone
from typing import Any

from icalendar import Alarm, Calendar, Event

from bahncard_advisor.files.messages import Message, TheCard

_REMINDERS = (timedelta(days=-7, hours=9), timedelta(days=-1, hours=9))  # From the start of that day.
_LEFT_OPEN = "It goes on for another year unless you give notice by today. Ask for advice again to decide."


def calendar_file(answer: dict[str, Any], worded: Callable[[str], str]) -> bytes:
    """`worded` puts a message in a front end's words."""
    calendar = Calendar()
    calendar.add("prodid", "-//Bahncard Gym//Advice//EN")
    calendar.add("version", "2.0")
    for step, told in zip(answer["steps"], answer["in_words"], strict=False):  # No step also has its words.
        calendar.add_component(_event(step, worded(told["what"]), worded(told["why"])))
    if notice := answer["next_notice"]:
        what = worded(Message("Last day to cancel ", TheCard(notice["card"]), ", if you will not keep it."))
        calendar.add_component(_event(notice | {"do": "cancel"}, what, _LEFT_OPEN))
    return bytes(calendar.to_ical())


def _event(step: dict[str, str], what: str, why: str) -> Event:
    day = date.fromisoformat(step["date"])
    event = Event()
    # The same step has the same id, so a file that is imported twice adds nothing.
    event.add("uid", str(uuid.uuid5(uuid.NAMESPACE_OID, f"bahncard {day} {step['do']} {step['card']}")))
    event.add("dtstamp", datetime.now(timezone.utc))
    event.add("dtstart", day)
    event.add("dtend", day + timedelta(1))
    event.add("transp", "TRANSPARENT")
    event.add("summary", what)
    event.add("description", why)
    for trigger in _REMINDERS if step["do"] == "cancel" else ():
        alarm = Alarm()
        alarm.add("action", "DISPLAY")
        alarm.add("description", what)
        alarm.add("trigger", trigger)
        event.add_component(alarm)
    return event
