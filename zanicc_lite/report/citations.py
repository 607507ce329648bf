"""Citations that keep their own list, so that the references are exactly what a text cites."""

import tomllib
from pathlib import Path

ASSETS = Path(__file__).with_name("assets")
WORKS = tomllib.loads((ASSETS / "references.toml").read_text(encoding="utf-8"))
CURVES = {"IntCal20": "Reimer2020", "SHCal20": "Hogg2020", "Marine20": "Heaton2020"}
# BibTeX counts braces even after a backslash, and may start an entry at any @.
_TEX = {character: f"\\{character}" for character in "&%$#_"} | {
    "\\": r"\textbackslash{}",
    "{": r"\textbraceleft{}",
    "}": r"\textbraceright{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "@": r"{\char64}",
    "–": "--",
}


class Citations:
    """The works that have been cited so far, each as BibTeX's fields under its key."""

    def __init__(self) -> None:
        self.works: dict[str, dict[str, str]] = {}

    def within(self, *keys: str) -> str:
        """Cite works for use within brackets: ``Grimm 1987; Bennett 1996``."""
        return "; ".join(" ".join(self._cite(key)) for key in keys)

    def by(self, key: str) -> str:
        """Cite a work as part of a sentence: ``Grimm (1987)``."""
        return "{} ({})".format(*self._cite(key))

    def curve(self, name: str) -> str:
        """Name and cite a radiocarbon curve: ``IntCal20 (Reimer et al. 2020)``."""
        return f"{name} ({self.within(CURVES[name])})"

    def credit(self, text: str) -> str:
        """Cite modern data by the credit that the user stored with them."""
        self.works["ModernData"] = {"title": "Modern calibration data", "note": text}
        return text

    def listed(self) -> list[str]:
        """Write each reference out, in the order of the alphabet."""
        return sorted((_written(key, work) for key, work in self.works.items()), key=str.casefold)

    def bibtex(self) -> str:
        """Write the references as a BibTeX file, in which no text can act as a command."""
        return "\n".join(_entry(key, work) for key, work in sorted(self.works.items()))

    def _cite(self, key: str) -> tuple[str, str]:
        work = WORKS[key]
        self.works[key] = work
        names = [author.split(",")[0] for author in work["author"].split(" and ")]
        return " and ".join(names) if len(names) < 3 else f"{names[0]} et al.", _year(key, work)


def _year(key: str, work: dict[str, str]) -> str:
    """Give the year with any letter that follows it in the key, as in 2026a."""
    return key[key.index(work["year"]) :]


def _written(key: str, work: dict[str, str]) -> str:
    if "author" not in work:
        return f"{work['title']}: {work['note']}"
    *first, last = work["author"].split(" and ")
    authors = " and ".join(filter(None, [", ".join(first), last])).replace(" and others", " et al.")
    source = " ".join(
        work[f] for f in ("journal", "booktitle", "howpublished", "volume") if f in work
    )
    details = [source, work.get("pages"), f"doi:{work['doi']}" if "doi" in work else ""]
    return f"{authors} ({_year(key, work)}). {work['title']}. {', '.join(filter(None, details))}."


def _entry(key: str, work: dict[str, str]) -> str:
    kind = "misc"
    if "journal" in work:
        kind = "article"
    elif "booktitle" in work:
        kind = "inproceedings"
    fields = {
        name: " ".join(text.split()).translate(str.maketrans(_TEX)) for name, text in work.items()
    }
    fields["title"] = f"{{{fields['title']}}}"  # keeps its capitals
    lines = "".join(f"  {name} = {{{text}}},\n" for name, text in fields.items())
    return f"@{kind}{{{key},\n{lines}}}\n"
