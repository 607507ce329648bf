"""Where a set of modern samples came from.

A `ModernSet` carries its origin into every calibration that is fitted to it, and from there into
every reconstruction. So whatever we know of a published set also holds for a refit of it.
"""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any

from zanicc_lite.notes import Note, Severity
from zanicc_lite.proxies import Proxy, proxy_named


@dataclass(frozen=True)
class Origin:
    """What is known of a set of modern samples, beyond its numbers.

    Attributes
    ----------
    dataset : str
        ``"paper"`` or ``"smpds"`` for a published set that the package can load; otherwise empty.
    region : str
        The lands that the samples cover, in words.
    southern_limit : float
        The latitude, in degrees north, below which they do not apply.
    misleading_taxa : tuple of str
        Taxa that grow in other climates today than their fossils did. The marginal method treats
        them as not counted.
    proxy : str
        The kind of fossil, such as ``"pollen"`` or ``"diatoms"``.
    part : str
        For SMPDS, the region that `load_smpds` was given, unless that was its default.
    """

    dataset: str = ""
    region: str = ""
    southern_limit: float = -90.0
    misleading_taxa: tuple[str, ...] = ()
    proxy: str = "pollen"
    part: str = ""

    def __post_init__(self) -> None:
        object.__setattr__(self, "misleading_taxa", tuple(self.misleading_taxa))  # JSON has lists
        object.__setattr__(self, "proxy", proxy_named(self.proxy).name)

    @property
    def words(self) -> Proxy:
        """The words that go with the `proxy`."""
        return proxy_named(self.proxy)

    def doubts_of_latitude(self, latitude: float) -> list[Note]:
        """Warn if a site lies too far south for these samples."""
        if latitude >= self.southern_limit:
            return []
        text = (
            f"The site is at {abs(latitude):.1f}° {'S' if latitude < 0 else 'N'}, and this "
            f"calibration is for sites north of latitude {self.southern_limit:g}°. "
            "Use --calibration world."
        )
        return [Note(text, "outside_region", Severity.GRAVE, latitude=float(latitude))]

    def to_record(self) -> dict[str, Any]:
        """Give the origin as plain values, for storing."""
        return asdict(self) | {"misleading_taxa": list(self.misleading_taxa)}

    @classmethod
    def from_record(cls, fitted: Mapping[str, Any]) -> "Origin":
        """Read the origin from a stored description of a calibration.

        Older files have none. They name their data set, or at least give its credit.
        """
        if "origin" in fitted:
            return cls(**fitted["origin"])
        for origin, credit in (PAPER, PAPER_CREDIT), (SMPDS, SMPDS_CREDIT):
            if fitted.get("data") == origin.dataset or fitted.get("credit") == credit:
                return origin
        return cls()


PAPER = Origin("paper", "Europe, northern Asia and North America", southern_limit=23.0)
PAPER_CREDIT = "Allen et al. (2000), Parnell et al. (2015), Menezes et al.; compiled by B. Huntley"
SMPDS = Origin(
    "smpds",
    "Europe, North Africa, Asia and North America, north of 23° N",
    southern_limit=23.0,
    misleading_taxa=("Cistaceae",),  # Mediterranean today, but also in the steppe of the ice age
)
SMPDS_CREDIT = (
    "SMPDS v2: Villegas-Diaz and Harrison (2022), doi:10.17864/1947.000389, "
    "and the analysts named in it"
)
WORLD = replace(SMPDS, region="every continent but Antarctica", southern_limit=-90.0, part="world")
TOPS_CREDIT = (
    "; with core tops from the African and Latin American pollen databases of Neotoma (CC BY 4.0)"
)
