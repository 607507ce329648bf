"""Deciding where each column of a core goes, and telling the user what was decided."""

import re
from collections import Counter
from collections.abc import Mapping

import numpy as np
import polars as pl

from zanicc_lite.data.taxa import LOW_SHARE, Match, Matcher, pollen_rule, share_used, words_of
from zanicc_lite.errors import InputError
from zanicc_lite.notes import Severity
from zanicc_lite.proxies import Proxy
from zanicc_lite.readers.cells import is_empty
from zanicc_lite.readers.formats import load, name_of
from zanicc_lite.readers.label import Labeller
from zanicc_lite.readers.shape import shape
from zanicc_lite.readers.table import Column, Table, amounts_of, listed, naming
from zanicc_lite.support.files import PathLike

Choices = Mapping[str, str | None]
_TERRESTRIAL_GROUPS = ("TRSH", "UPHE", "PALM", "SUCC", "MANG", "DWAR", "HERB", "LIAN")
MOST_UNLISTED = 0.03  # of a sample; where more is missing, the file does not list every taxon
_TOTALS = {"sum", "total"}
# Why a column with each of these roles is left out. Other roles are not listed in a mapping.
_LEFT_OUT = {
    "sum": "a sum",
    "subtotal": "a sum of other columns",
    "derived": "a share or rate beside the counts",
    "other": "not a taxon",
    "axis": "not a taxon",
    "ignore": "your choice",
}


def read_choices(source: PathLike | Choices | None, matcher: Matcher) -> Choices:
    """Return the user's own taxon for each name, from a dict or an edited taxa.csv."""
    if source is None or isinstance(source, Mapping):
        pairs = [(repr(name), name, taxon or "") for name, taxon in (source or {}).items()]
        return _checked(pairs, matcher)
    with naming(name_of(source)):
        labeller = Labeller(names={"name": "names", "taxon": "choice"})
        for table in (shape(sheet, labeller, footnotes=False) for sheet in load(source)):
            for names, taxa in zip(table.having("names"), table.having("choice"), strict=False):
                rows = zip(table.rows, names.cells, taxa.cells, strict=True)
                return _checked([row for row in rows if row[1] or row[2]], matcher)
        raise InputError("--taxa needs the columns 'name' and 'taxon', as in taxa.csv.")


def _checked(pairs: list[tuple[str, str, str]], matcher: Matcher) -> Choices:
    choices: dict[str, str | None] = {}
    for place, name, wanted in pairs:
        if not name:
            raise InputError(f"{place}: no name is sent to {wanted!r}. Fill it in.")
        taxon = matcher.same(wanted)
        if taxon is None and not is_empty(wanted):
            near = matcher.match(wanted).taxon or matcher.suggest(wanted)
            remedy = f"Did you mean {near!r}?" if near else "Leave it blank to leave the name out."
            raise InputError(f"{place}: {wanted!r} is not a taxon of the calibration. {remedy}")
        if choices.setdefault(_spelling(name), taxon) != taxon:
            raise InputError(f"{place}: {name!r} is sent to two taxa. Keep one.")
    return choices


def _spelling(name: str) -> str:
    """Drop case, and the apostrophe that keeps a name from being taken for a formula."""
    return " ".join(name.lstrip("'").casefold().split())


def match_column(column: Column, matcher: Matcher) -> Match:
    """Match a column, heeding its role and the element and group that a database gives."""
    if column.role != "taxon":
        return Match(None, _LEFT_OUT.get(column.role, "not a taxon"), False)
    if matcher.proxy.is_pollen:
        return _match_pollen(column, matcher)
    if column.context or column.group == "LABO" or _TOTALS.intersection(words_of(column.name)):
        return Match(None, f"not a count of a taxon's {matcher.proxy.units}", False)
    return _with_suggestion(matcher.match(column.name), column, matcher)


def _match_pollen(column: Column, matcher: Matcher) -> Match:
    is_pollen = "pollen" in (column.element.lower() or "pollen")
    if column.context or (not is_pollen and pollen_rule(column.name, matcher.known)[0]):
        return Match(None, "not a count of single pollen grains", False)
    found = matcher.match(column.name)
    if found.taxon:
        return found
    if "eucalyptus" in column.name.lower() and (column.values > 0).all():
        return Match(None, "a spike, since every sample has it", False)
    coded = re.fullmatch("[A-Z]{4}", column.group)
    if not is_pollen or (coded and column.group not in _TERRESTRIAL_GROUPS):
        return Match(None, "not terrestrial pollen", False)
    return _with_suggestion(found, column, matcher)


def _with_suggestion(found: Match, column: Column, matcher: Matcher) -> Match:
    if found.why == "not in the calibration" and (near := matcher.suggest(column.name)):
        return Match(None, f"not in the calibration: did you mean {near}?")
    return found


def match_columns(table: Table, matcher: Matcher, choices: Choices) -> list[tuple[Column, Match]]:
    """Match every column that may hold a taxon. The user's `choices` come first."""
    pairs = []
    columns = [c for c in table.columns if c.role not in ("names", "count")]
    for column in columns:
        match = match_column(column, matcher)
        taxon = choices.get(_spelling(column.label), match.taxon)
        if taxon != match.taxon and column.role != "ignore":
            match = Match(taxon, "your choice", match.terrestrial or taxon is not None)
        if match.taxon or (column.role in ("taxon", *_LEFT_OUT) and not column.is_text):
            pairs.append((column, match))
    used = [column for column, match in pairs if match.taxon]
    names = Counter(column.name for column in used)
    twice = [c for c in used if names[c.name] > 1 and c.repeat and not c.given]
    if twice and not table.from_database:
        raise InputError(
            f"{twice[0].name!r} appears twice. Leave the second out with "
            f"{twice[0].option('ignore')}, or add the two with {twice[0].option('taxon')}."
        )
    if twice:
        text = (
            f"Listed twice, so the counts were added: {listed([column.name for column in twice])}. "
            f"If an entry only repeats another, leave it out, as in {twice[0].option('ignore')}."
        )
        table.warn("added", text, names=[column.name for column in twice])
    if unused := sorted(set(choices).difference(_spelling(c.label) for c in columns)):
        text = f"Names in --taxa that the core lacks: {listed(unused)}."
        table.warn("unused_choices", text, names=unused)
    others = [
        c for c, m in pairs if c.role == "other" and not m.taxon and matcher.match(c.name).taxon
    ]
    if others:
        measures = [f"{c.label} {c.unit}".strip() for c in others]
        text = f"Left out, as neither counts nor shares: {listed(measures)}."
        table.note("not_counts", text, columns=measures)
    if unnamed := [
        c for c in table.numeric("sample", "taxon") if not (c.name or c is table.columns[0])
    ]:
        text = f"Left out {len(unnamed)} column(s) of numbers without a heading."
        table.warn("unnamed_columns", text, n_columns=len(unnamed))
    return pairs


def in_mixed_types(table: Table, mapping: pl.DataFrame, matcher: Matcher) -> list[str]:
    """List the taxa whose counts are unknown, because a mixed type that was left out holds them.

    A member keeps its own count if it has one, and the analyst told most of the grains apart.
    """
    own = dict(mapping.group_by("taxon").agg(pl.sum("total")).rows())
    left_out = mapping.filter("terrestrial", pl.col("taxon").is_null(), pl.col("total") > 0)
    hidden: dict[str, str] = {}
    for name, total in left_out.select("name", "total").rows():
        members = matcher.members(name)
        mostly_apart = sum(own.get(taxon, 0) for taxon in members) >= total
        hidden |= {taxon: name for taxon in members if not (mostly_apart and own.get(taxon))}
    if hidden:
        mixtures = list(dict.fromkeys(hidden.values()))
        text = (
            f"Treated as not counted, rather than as absent: {listed(list(hidden), 28)}. Their "
            f"grains may be among those of {listed(mixtures)}, which --taxa can give to one taxon."
        )
        table.note("in_mixed_type", text, taxa=list(hidden), names=mixtures)
    return list(hidden)


def unlisted_share(pairs: list[tuple[Column, Match]], whole: np.ndarray) -> float:
    """Return the share of a typical sample that is missing from its `whole`, or lumped as other."""
    taxa = [(column, match) for column, match in pairs if column.role == "taxon" or match.taxon]
    named = amounts_of([column for column, _ in taxa]).sum(axis=1)
    whole = np.where(whole > 0, whole, np.maximum(named, 1e-9))
    gap = np.fmax(whole - named, 0)
    for column, match in pairs:
        own = np.fmax(column.values, 0)
        if column.role in ("ignore", "other") and np.median((own - gap) / whole) < 0.01:
            gap = np.fmax(gap - own, 0)  # the sum takes in a spike, or what the user has left out
        elif match.terrestrial and not match.taxon and re.match(r"(?i)others?\b", column.name):
            gap += own
    return float(np.median(gap / whole))


def absent_taxa(table: Table, absent: list[str], unlisted: float) -> list[str]:
    """Return the `absent` taxa as not counted if a share is plainly `unlisted`, and else none."""
    if absent and unlisted > MOST_UNLISTED:
        text = (
            f"The file does not name the taxa of about {unlisted:.0%} of a sample. So those that "
            f"it lacks are treated as not counted, rather than as absent: {listed(absent)}. "
            "If one was absent, give it a column of zeros."
        )
        table.note("unlisted", text, taxa=absent, share=unlisted)
        return absent
    if absent:
        text = (
            f"Not in the file, so taken as zero: {listed(absent, 28)}. "
            "When you reconstruct, name any that the analyst did not count in --not-counted."
        )
        table.note("taken_as_zero", text, taxa=absent)
    return []


def describe(table: Table, mapping: pl.DataFrame, proxy: Proxy) -> None:
    """Note what a mapping leaves out, and what it decides."""

    def names(rows: pl.DataFrame, with_reason: bool = True) -> str:
        rows = rows.sort("total", descending=True, maintain_order=True)
        pairs = zip(rows["name"], rows["why"], strict=True)
        return listed([f"{name} ({why})" if with_reason else name for name, why in pairs])

    share = share_used(mapping)
    seen = mapping.filter(pl.col("terrestrial") & (pl.col("total") > 0))
    if share < LOW_SHARE:
        text = (
            f"Only {share:.0%} of the {proxy.in_sum} could be matched to the calibration's taxa. "
            "This assemblage may be beyond its reach: treat the reconstruction with caution."
        )
        table.note("little_pollen_used", text, Severity.GRAVE, share=share)
    if len(unknown := seen.filter(pl.col("taxon").is_null())):
        text = f"Left out, {1 - share:.1%} of {proxy.in_sum}: {names(unknown, False)}."
        table.note("pollen_left_out", text, Severity.DETAIL, share=1 - share)
    if len(near := seen.filter(pl.col("why").str.ends_with("?"))):
        matters = near["total"].sum() >= 0.01 * float(seen["total"].sum())
        severity = Severity.WARNING if matters else Severity.CAUTION
        text = f"Near misses, which --taxa can apply: {names(near)}."
        table.note("near_misses", text, severity, names=near["name"].to_list())
    if len(mixed := seen.filter(pl.col("why").str.starts_with("mixed"))):
        text = f"Policy, which --taxa can change: {names(mixed)}."
        table.note("mixed_types", text, Severity.DETAIL, names=mixed["name"].to_list())
