"""Bringing the record of an older results folder up to date.

Before version 3 a note was stored as its sentence alone. Those sentences will never change, so
this is the one place that knows a note by its wording.
"""

import re
from typing import Any

from zanicc_lite.notes import FLAGS, MANY_FLAGGED, Note, Severity

WORDINGS = (  # the first match counts, and a named group becomes one of the note's facts
    (r"calibrations are for sites north of \d+° N\.$", "outside_region", Severity.GRAVE),
    (r"N\. Do not use it there\.$", "outside_region", Severity.GRAVE),
    (r"is outside the calibration's region: ", "far_from_samples", Severity.WARNING),
    (r"do not use this reconstruction\.$", "foreign_flora", Severity.GRAVE),
    (r"treat the reconstruction with caution\.$", "little_pollen_used", Severity.GRAVE),
    (r"^Today's climate: ", "today", Severity.WARNING),
    (r"^Anomalies: ", "reference", Severity.WARNING),
    (r"^The last ice age", "ice_age", Severity.WARNING),
    (r"^Ages are in radiocarbon years", "radiocarbon", Severity.WARNING),
    (r"^The ages are reversed", "reversed", Severity.WARNING),
    (r"give --age-unit (?:yr|ka)\.$", "age_unit", Severity.WARNING),
    (r"^Blank cells were read as zeros", "blank_as_zero", Severity.WARNING),
    (r"^The totals are low", "may_be_shares", Severity.WARNING),
    (r"Check that these are counts\.$", "may_be_concentrations", Severity.WARNING),
    (r"^The taxa add up to", "over_the_whole", Severity.WARNING),
    (r"^Near misses", "near_misses", Severity.WARNING),
    (r"^This calibration has not been tuned", "untuned", Severity.WARNING),
    (r"^The draws of c?ess form a Markov chain", "short_chain", Severity.WARNING),
    (r"the calibration's chains disagree", "chains_disagree", Severity.WARNING),
    (r"^The comparison has", "other_samples", Severity.WARNING),
    (r"^Not in the file, so taken as zero", "taken_as_zero", Severity.CAUTION),
    (r"^The core has no column for these taxa", "taken_as_zero", Severity.CAUTION),
    (r"^The core has only the paper's", "cut_down", Severity.CAUTION),
    (r"is marked as not counted, so", "not_counted", Severity.CAUTION),
    (r"^Samples with no age are not part", "not_in_histories", Severity.CAUTION),
    (r"^Draws outside the hull", "draws_replaced", Severity.CAUTION),
    (r"turned into grains with (?P<origin>.+)\.", "converted", Severity.DETAIL),
    (r"^Ages are from ['\"](?P<chronology>.+?)['\"]\. ", "chronology", Severity.DETAIL),
    (r"^Ages were interpolated", "interpolated", Severity.DETAIL),
)


def up_to_date(record: dict[str, Any]) -> dict[str, Any]:
    """Return the record of a results folder as the present version would have written it."""
    if record["format_version"] >= 3:
        return record
    core = record["core"] | {"notes": _as_records(record["core"]["notes"])}
    return record | {"core": core, "notes": _as_records(record["notes"])}


def _as_records(sentences: list[str]) -> list[dict[str, Any]]:
    return [recognised(sentence).to_record() for sentence in sentences]


def recognised(text: str) -> Note:
    """Make a note of a sentence that an earlier release stored."""
    flagged = re.fullmatch(r"In ([\d,]+) of ([\d,]+) samples, .* \(column (\w+)\)\..*", text)
    if flagged and flagged[3] in FLAGS:
        share = int(flagged[1].replace(",", "")) / max(int(flagged[2].replace(",", "")), 1)
        severity = Severity.WARNING if share >= MANY_FLAGGED else Severity.CAUTION
        return Note(text, flagged[3], severity, share_flagged=share)
    for pattern, kind, severity in WORDINGS:
        if found := re.search(pattern, text):
            return Note(text, kind, severity, **found.groupdict())
    return Note(text)
