"""Matching the names in a file to the taxa of a calibration, by the table in taxa.toml."""

import difflib
import re
import tomllib
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from pathlib import Path
from typing import NamedTuple

import polars as pl

from zanicc_lite.proxies import POLLEN, Proxy

LOW_SHARE = 0.85
TAXA = tuple(
    """Abies Alnus Betula Carpinus Castanea Cedrus Corylus Ephedra Fagus Juniperus Larix Olea
    Ostrya Phillyrea Picea Pinus.D Pinus.H Pistacia Quercus.D Quercus.E Salix Tilia Ulmus
    Artemisia Chenopodiaceae Cyperaceae Ericales Gramineae""".split()  # noqa: SIM905
)
NORTHERN_TAXA = (
    *"""Abies Acer Alnus Betula Carpinus Carya Castanea Castanopsis Cedrus Celtis Corylus
    Cupressaceae Fagus Fraxinus Hedera Ilex Juglans Larix Liquidambar Myrica Nyssa Olea Ostrya
    Phillyrea Picea Pinus Pistacia Platanus Populus Pseudotsuga Quercus""".split(),  # noqa: SIM905
    "Quercus evergreen",
    *"""Salix Taxus Tilia Tsuga Ulmus Cistaceae Elaeagnaceae Ephedra Ericaceae Nitraria Rhamnaceae
    Sarcobatus Tamaricaceae Amaranthaceae Ambrosia Apiaceae Artemisia Asteraceae Brassicaceae
    Caryophyllaceae Cyperaceae Euphorbiaceae Fabaceae Lamiaceae Plantago Poaceae Polygonaceae
    Ranunculaceae Rosaceae Rubiaceae Rumex Saxifragaceae Thalictrum Urticaceae""".split(),  # noqa: SIM905
)
MINOR_HERBS = tuple(  # a few grains each, which analysts name and pool in their own ways
    """Apiaceae Brassicaceae Caryophyllaceae Euphorbiaceae Fabaceae Lamiaceae Plantago Polygonaceae
    Ranunculaceae Rosaceae Rubiaceae Rumex Saxifragaceae Urticaceae""".split()  # noqa: SIM905
)
HERBS = NORTHERN_TAXA[NORTHERN_TAXA.index("Amaranthaceae") :]
SOUTHERN_TAXA = tuple(  # of the tropics and the south
    """Dacrydium Phyllocladus Podocarpus Acalypha Alchornea Anacardiaceae Araliaceae Arecaceae
    Burseraceae Caesalpinioideae Casuarinaceae Cecropia Cunoniaceae Dodonaea Elaeocarpaceae
    Eucalyptus Hagenia-Polylepis Hedyosmum Macaranga Melastomataceae Mimosoideae Moraceae Myrsine
    Myrtaceae Nothofagus Pandanus Phyllanthaceae Piper Proteaceae Salvadoraceae Sapotaceae Trema
    Acanthaceae Aizoaceae Restionaceae""".split()  # noqa: SIM905
)
SOUTHERN_HERBS = SOUTHERN_TAXA[SOUTHERN_TAXA.index("Acanthaceae") :]
WORLD_TAXA = NORTHERN_TAXA + SOUTHERN_TAXA

_TABLE = tomllib.loads(Path(__file__).with_name("taxa.toml").read_text(encoding="utf-8"))


def _by_word(section: dict[str, str]) -> dict[str, str]:
    return {word: key for key, words in section.items() for word in words.lower().split()}


_IGNORED = set(_TABLE["ignored"].split())
_NOT_POLLEN = set(_TABLE["not_pollen"].split())
_EPITHETS = set(_TABLE["epithets"].split())
_IN_WATER = set(_TABLE["in_water"].split())
_BETWEEN = r"[/+&]|\b(?:or|and)\b"  # the members of a mixed type
_SPECIES = {genus.lower(): _by_word(section) for genus, section in _TABLE["species"].items()}
_PARTNERS = {word.lower(): word for word in _TABLE["mixed"]["partners"].split()}


@dataclass(frozen=True, eq=False)
class Vocabulary:
    """The words that a calibration knows, each with the taxon or the kind of fossil it names."""

    genera: dict[str, str]
    mixtures: dict[str, str]
    not_terrestrial: dict[str, str]

    @cached_property
    def whole_names(self) -> dict[str, str]:
        """Every word and every species, with what it names."""
        species = {
            f"{genus} {word}": taxon
            for genus, words in _SPECIES.items()
            for word, taxon in words.items()
        }
        return self.not_terrestrial | self.genera | species


NORTHERN_WORDS = Vocabulary(
    _by_word(_TABLE["genera"]), _TABLE["mixed"]["goes_to"], _by_word(_TABLE["not_terrestrial"])
)
WORLD_WORDS = Vocabulary(
    NORTHERN_WORDS.genera | _by_word(_TABLE["world"]["genera"]),
    NORTHERN_WORDS.mixtures | _TABLE["world"]["goes_to"],
    NORTHERN_WORDS.not_terrestrial | _by_word(_TABLE["world"]["not_terrestrial"]),
)


class Match(NamedTuple):
    """Where a name goes and why, and whether it belongs in the terrestrial pollen sum."""

    taxon: str | None
    why: str
    terrestrial: bool = True


def share_used(mapping: pl.DataFrame) -> float:
    """Return the share of a core's terrestrial pollen that went to the calibration's taxa."""
    terrestrial = mapping.filter("terrestrial")
    used = terrestrial.drop_nulls("taxon")
    return float(used["total"].sum()) / (float(terrestrial["total"].sum()) or 1.0)


def words_of(text: str) -> list[str]:
    """Split text into lower-case words without accents: ``Cal. yr B.P.`` gives cal, yr, bp."""
    letters = unicodedata.normalize("NFKD", text[:300])
    plain = "".join(c for c in letters if not unicodedata.combining(c)).casefold()
    plain = re.sub(r"\b(b\. ?p|a\. ?d|b\. ?c|c\. ?e)\b", lambda m: m[0][0] + m[0][-1], plain)
    return re.findall(r"[^\W_]+", plain)


def key_of(name: str, ignored: Iterable[str] = ()) -> str:
    """Return a name without case, accents, spacing, punctuation or the `ignored` words."""
    return "".join(w for w in words_of(name) if w not in ignored) + re.sub("[^<>]", "", name)


class Matcher:
    """Matches names to `taxa`: the same name first, then, for pollen alone, its rules."""

    def __init__(self, taxa: Sequence[str], proxy: Proxy = POLLEN) -> None:
        self.proxy = proxy
        self.taxa = set(taxa)
        of_the_world = self.taxa <= set(WORLD_TAXA) and not self.taxa <= set(NORTHERN_TAXA)
        self.known = WORLD_WORDS if of_the_world else NORTHERN_WORDS
        self._keys = _unique({taxon: key_of(taxon) for taxon in taxa})
        self._bare = _unique({taxon: key_of(taxon, _IGNORED) for taxon in taxa})

    @cached_property
    def _spellings(self) -> dict[str, str | None]:
        return {word: self.match(word).taxon for word in self.known.genera} | self._keys

    def same(self, name: str) -> str | None:
        """Return the taxon that `name` spells, apart from case, spacing and words like cf."""
        if name in self.taxa:
            return name
        return self._keys.get(key_of(name)) or self._bare.get(key_of(name, _IGNORED))

    def match(self, name: str) -> Match:
        """Match a name of which nothing else is known."""
        if taxon := self.same(name):
            return Match(taxon, "same name")
        if not self.proxy.is_pollen:
            return Match(None, "not in the calibration")
        words = words_of(_uncut(name, self.known))
        if _NOT_POLLEN.intersection(words):
            return Match(None, "not a count of single pollen grains", False)
        if _IN_WATER.intersection(words):
            return Match(None, "an aquatic plant", False)
        candidates, why = pollen_rule(name, self.known)
        if taxon := next(filter(None, map(self.same, candidates)), None):
            return Match(taxon, why)
        kind = next(filter(None, map(self.known.not_terrestrial.get, words)), None)
        if kind and not (kind == "a subtotal" and "other" in words):
            return Match(None, kind, False)
        return Match(None, why if why and not candidates else "not in the calibration")

    def members(self, name: str) -> list[str]:
        """List the taxa that a mixed type such as Populus/Juniperus holds. Others hold none."""
        if not self.proxy.is_pollen:
            return []
        parts = _parts(name, self.known)
        plants = {plant for part in parts for plant in _taxa_of(*part, self.known)}
        pieces = sorted(plants) if len(plants) > 1 else []
        if len(written := re.split(_BETWEEN, name)) > 1 and not plants:  # the first is unknown
            pieces = written
        taxa = (self._best(piece) or self.match(piece).taxon for piece in pieces)
        return list(dict.fromkeys(filter(None, taxa)))

    def _best(self, plant: str) -> str | None:
        return next(filter(None, map(self.same, _names_of(plant))), None)

    def suggest(self, name: str) -> str | None:
        """Return the taxon that `name` may be a misspelling or an abbreviation of."""
        if not self.proxy.is_pollen:  # where many taxa share a genus, it is no clue
            near = difflib.get_close_matches(key_of(name), self._keys, n=1, cutoff=0.92)
            return self._keys[near[0]] if near else None
        for word in dict.fromkeys([key_of(name), *words_of(name)[:1]]):
            known = [key for key in self._spellings if key[0] == word[:1]]
            near = difflib.get_close_matches(word, known, n=1, cutoff=0.85)
            near = near or [key for key in known if len(word) > 3 and key.startswith(word)]
            if near and self._spellings[near[0]]:
                return self._spellings[near[0]]
        return None


def _unique(keys: dict[str, str]) -> dict[str, str]:
    """Invert `keys`, without those that two taxa share."""
    found: dict[str, list[str]] = {}
    for taxon, key in keys.items():
        found.setdefault(key, []).append(taxon)
    return {key: taxa[0] for key, taxa in found.items() if key and len(taxa) == 1}


@lru_cache(maxsize=1 << 14)
def pollen_rule(name: str, known: Vocabulary = NORTHERN_WORDS) -> tuple[list[str], str]:
    """Return the taxa that a pollen name may go to, best first, and the reason."""
    parts = _parts(name, known)
    if not parts:
        return [], ""
    taxa = {taxon for part in parts for taxon in _taxa_of(*part, known)}
    if len(taxa) > 1:
        for mixture, taxon in known.mixtures.items():
            if taxon in taxa and taxa <= set(mixture.split("/")):
                return _names_of(taxon), f"mixed type, counted as {taxon}"
        return [], "mixed type, left out"
    if not taxa:
        return [], "not in the calibration: is the species misspelt?"
    (taxon,) = taxa
    genus = parts[0][0]
    if genus not in known.genera:
        return [], ""
    if taxon == "Gramineae" and _is_large_grass(name):
        return [], "cereal or large grass"
    if genus in _SPECIES:
        return [*_names_of(taxon), genus], f"{genus.title()}, by species or by default"
    return [genus, *_names_of(taxon)], f"belongs to {taxon}"


def _names_of(taxon: str) -> list[str]:
    """List what a calibration may call `taxon`, and last the family that may stand in for it."""
    return [
        taxon,
        *(_TABLE[part][taxon] for part in ("synonyms", "families") if taxon in _TABLE[part]),
    ]


def _parts(name: str, known: Vocabulary) -> list[tuple[str, list[str]]]:
    """Split a name into its genera, each with the words that follow it."""
    text = re.sub(r"(?<=[a-z]{3})(?=[A-Z][a-z])", " ", _uncut(name[:300], known)).lower()
    text = re.sub(r"\bs/g\b|\b(non|not|excl|excluding|except|without)\b.*", " ", text)
    text = re.sub(r"\bpicea([ ._]+(cf|p))*[ ._]+abies", "picea", text)
    text = re.sub(r"^q[. _]+(?=[a-z]{4})", "quercus ", text).replace("coryloid", "corylus/myrica")
    text = re.sub(r"^(pinus|quercus|carpinus)", r"\1 ", text).replace("wild grass", "poaceae")
    text = re.sub(r"^(?:other )?(?:semi\W*)?(deciduous|evergreen)\W+(quercus)", r"\2 \1", text)
    parts: list[tuple[str, list[str]]] = []
    for piece in re.split(_BETWEEN, text):
        for i, word in enumerate(w for w in words_of(piece) if w not in _IGNORED):
            after_bare_genus = i == 0 and parts and not parts[-1][1] and len(word) > 1
            is_genus = word in known.genera or word in _PARTNERS
            is_epithet = bool(parts) and i > 0 and word in _EPITHETS  # as in Quercus ilex
            if (is_genus and not is_epithet) or after_bare_genus:
                parts.append((word, []))
            elif parts:
                parts[-1][1].append(word)
            else:
                return []
    return parts if any(genus in known.genera for genus, _ in parts) else []


@lru_cache(maxsize=1 << 14)
def _uncut(name: str, known: Vocabulary) -> str:
    """Complete a name that CANOCO has cut to eight characters, or an old database to ten."""
    cut = name.lower()
    if len(name) not in (8, 10) or cut in known.whole_names:
        return name
    if longer := [full for full in known.whole_names if full.startswith(cut)]:
        return longer[0] if len({known.whole_names[full] for full in longer}) == 1 else name
    genus = next((cut[:n] for n in range(len(cut) - 1, 4, -1) if cut[:n] in known.genera), "")
    rest = cut.removeprefix(genus)
    is_species = genus and name.isupper() and name.isalpha() and not rest.startswith(("ce", "ac"))
    return f"{genus} {rest}" if is_species else name  # as in BETULANA, but not BETULACE


def _taxa_of(genus: str, words: list[str], known: Vocabulary) -> set[str]:
    """Return the taxa that a genus and its species name; none if a species looks misspelt."""
    usual = known.genera.get(genus) or genus.title()
    species = _SPECIES.get(genus, {})
    taxa = {
        taxon
        for word in words
        for full, taxon in species.items()
        if full == word or (len(word) >= 3 and full.startswith(word))
    }
    near = [full for word in words for full in difflib.get_close_matches(word, species, 1, 0.8)]
    return taxa or ({usual} if all(species[full] == usual for full in near) else set())


def _is_large_grass(name: str) -> bool:
    text = re.sub(r"\b(non|not|excl|excluding|except|without)\b.*", "", name.lower())
    large = (
        r"cereal|cultiv|large|secale|triticum|hordeum|avena|zea|[>≥]|annulus|(3[7-9]|[4-9]\d) ?-"
    )
    return "<" not in text and bool(re.search(large, text))
