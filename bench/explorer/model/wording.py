"""The commands speak of a scenario file's keys and of flags. The page says the same of its controls."""

import re
from dataclasses import replace

from ...reporting.documents.document import Section

_EVENTS, _TIME = "“Events”", "“Time from the first entry”"
_REWORDED = {
    r"^Scenario design\S*: ": "",
    r"analysis\.events = (\d+) is more than the (\d+) patients.*": (
        rf"The analysis waits for \1 events, which is more than the \2 patients. Lower {_EVENTS}, or add "
        "patients."
    ),
    r"(\d+ patients) at a ratio of \S+ leave an arm empty.*": r"\1 leave one arm empty. Add patients.",
    r"some patients never have the event, so follow-up must end.*": (
        "Some patients never have the event, so follow-up must end. Let the analysis take place at a "
        "calendar time."
    ),
    r"(the interim looks, at .* which has at most \d+)\.": rf"\1. Raise {_EVENTS}, or the patients.",
    r"interim\.times must come before the final analysis at (\S+)\.": (
        rf"The final analysis at \1 would not come after the last interim look. Raise {_TIME}."
    ),
    r"move or remove a look\.": "let the final analysis take place later.",
    r"visits\.every needs an until that allows 1 to (\d+) visits\.": (
        rf"The analysis must leave time for 1 to \1 visits. Change {_TIME}."
    ),
    r"interim\.levels has (\S+), which is more than alpha.*": (
        r"An interim look has the level \1, which is more than that of the whole trial. Raise “Level”."
    ),
    r"Choose a scenario with an effect\.|Add the effects that you find plausible\.": (
        "Change the hazard ratio."
    ),
    r"There is no scenario in which (\w+) is ever better": r"\1 is never better",
    r"There is no scenario in which the arms differ": "The arms do not differ",
    r" in design(/planned)?\b": " in this design",
    r"(Raise|Lower) analysis\.time or n\.": rf"\1 {_TIME} or the patients.",
    r"(Raise|Lower) analysis\.events or n\.": rf"\1 {_EVENTS} or the patients.",
    r"so raise n\.": "so add patients.",
    r"try --solve events": "find the size “in events”",
    r"; --max-n allows one\.": "; the command below allows one if you add --max-n.",
}


def of_controls(text: str) -> str:
    reworded = text
    for pattern, words in _REWORDED.items():
        reworded = re.sub(pattern, words, reworded)
    return text if reworded == text else reworded[:1].upper() + reworded[1:]


def section_of_controls(section: Section) -> Section:
    text, notes = ([of_controls(each) for each in texts] for texts in (section.text, section.notes))
    return replace(section, text=text, notes=notes)
