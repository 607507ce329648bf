"""Telling a reconstruction where its lake is, and what the climate is like there today."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np

from zanicc_lite.calibration.coverage import doubts_of_place
from zanicc_lite.data.bundled import reported_variables
from zanicc_lite.data.variables import label
from zanicc_lite.downcore.anomalies import checked_today
from zanicc_lite.errors import InputError
from zanicc_lite.forward.calibration import Calibration
from zanicc_lite.marginal.core_prior import on_model_scale
from zanicc_lite.notes import Note, Severity
from zanicc_lite.readers.site_lists import SiteList, other_names, read_sites
from zanicc_lite.reconstruction.core_prior import default_prior
from zanicc_lite.samples import Core, checked_place
from zanicc_lite.trees.bins import bin_centres

TOO_UNLIKE = 1.0  # modern standard deviations between today's climate and the nearest modern one


class Located(NamedTuple):
    """A core with all that is known of its site."""

    core: Core  # with its place and its lake's name
    today: dict[str, float]  # as the user gave it
    prior: str  # its name, or empty for the paper's samplers
    notes: list[Note]
    centre: dict[str, float]  # what is known of the centre of the prior


@dataclass(frozen=True)
class Locator:
    """The options of `reconstruct` that concern the site, checked once for a whole batch."""

    calibration: Calibration
    prior: str | None  # its name; None for each core's default, or empty for the paper's samplers
    at: tuple[float, float] | None
    name: str | None
    today: dict[str, float]
    sites: SiteList | None

    @classmethod
    def of(
        cls,
        calibration: Calibration,
        prior: str | None,
        at: tuple[float, float] | None = None,
        name: str | None = None,
        today: Mapping[str, float] | None = None,
        sites: Any = None,
    ) -> Self:
        """Check the options."""
        if sites is not None and (at is not None or today):
            raise InputError("Give the site in --sites, or in --at and --today, but not in both.")
        if not (sites is None or isinstance(sites, SiteList)):
            sites = read_sites(sites, reported_variables(calibration))
        return cls(
            calibration,
            prior=prior,
            at=None if at is None else checked_place(at, "--at"),
            name=None if name is None else str(name),
            today=checked_today(today or {}, reported_variables(calibration), calibration.logged),
            sites=sites,
        )

    def check_number(self, n_cores: int) -> None:
        """Refuse one core's place or name for several."""
        if n_cores > 1 and (self.at is not None or self.name is not None):
            raise InputError(
                "--at and --name describe one core. For several, list them in a file with the "
                "columns core, latitude, longitude and name, and give it to --sites."
            )

    def locate(self, core: Core, *labels: str) -> Located:
        """Settle a core's place, name and prior. A list of sites may know it by the `labels`."""
        core, today, notes = self._with_site(core, labels)
        doubts = doubts_of_place(core.place, self.calibration)
        notes += [doubt for doubt in doubts if doubt not in core.notes]
        prior = default_prior(core, self.calibration) if self.prior is None else self.prior
        fitted = [name for name in self.calibration.variables if name in today]
        centre = {name: today[name] for name in fitted} if prior == "site" else {}
        if centre:
            _check_today(centre, core, self.calibration)
        elif prior == "site":
            text = (
                "Today's climate was not given, so the prior is centred on the core's own pollen, "
                "as with --prior core. To centre it on today's climate, give --today for any of "
                f"{', '.join(self.calibration.variables)}."
            )
            notes.append(Note(text, "no_today", Severity.WARNING))
        return Located(core, today, prior, notes, centre)

    def _with_site(
        self, core: Core, labels: tuple[str, ...]
    ) -> tuple[Core, dict[str, float], list[Note]]:
        if self.sites is None:
            core = replace(core, place=self.at or core.place, site=self.name or core.site)
            return core, self.today, []
        site = self.sites.find(*filter(None, labels), *other_names(core))
        variables = reported_variables(self.calibration)
        try:
            today = checked_today(site.today, variables, self.calibration.logged)
        except InputError as error:
            raise InputError(f"{self.sites.source}, in the row of {core.name}: {error}") from None
        notes = []
        if unused := self.sites.unused:
            text = (
                f"These columns of {self.sites.source} were not used: {', '.join(unused)}. Today's "
                f"climate is read from those headed {', '.join(variables)}."
            )
            incomplete = not set(self.calibration.variables) <= set(today)
            notes.append(Note(text, "sites", Severity.WARNING if incomplete else Severity.DETAIL))
        return (
            replace(core, place=site.place, site=self.name or site.name or core.site),
            today,
            notes,
        )


def _check_today(today: Mapping[str, float], core: Core, calibration: Calibration) -> None:
    """Refuse a climate so unlike the modern ones that it is probably in other units."""
    given, known = on_model_scale(today, calibration)
    modern = bin_centres(calibration.cells, calibration.edges)
    away = (modern[:, given] - known) / calibration.scale[given]
    if np.linalg.norm(away, axis=1).min() > TOO_UNLIKE:
        values = ", ".join(f"{name}={value:g}" for name, value in today.items())
        units = ", ".join(map(label, calibration.variables, calibration.units))
        raise InputError(
            f"{core.name}: today's climate ({values}) is far outside those of the "
            f"calibration's modern sites. Check the values, which should be {units}."
        )
