"""What an answer adds when a limit ended the sampling before it reached its tolerance."""

import re

from promaps.results.study import Study

_MISSED = re.compile(r"not reached within .*?\((max_seconds|max_samples)\)")  # in the notes of every sampler


def narrowing_advice(study: Study) -> str:
    """Empty if no limit ended the study."""
    limits = {found[1] for note in study.notes if (found := _MISSED.search(note))}
    if "max_seconds" in limits:
        return "The time limit cut the study short; more time would narrow its errors."
    return "The study reached its limit on the samples; more would narrow its errors." if limits else ""


def answer_with_advice(study: Study, *sentences: str) -> str:
    """The `sentences` that are not empty, and then the `narrowing_advice`."""
    return " ".join(filter(None, [*sentences, narrowing_advice(study)]))
