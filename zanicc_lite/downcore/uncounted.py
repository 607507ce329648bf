"""Which of the calibration's taxa had no say in a reconstruction."""

from zanicc_lite.estimates import Estimates


def never_looked_for(result: Estimates) -> list[str]:
    """List the taxa that were set aside because the core had been cut down to the paper's."""
    return list(result.settings.get("never_looked_for", ()))


def counted(result: Estimates) -> list[str]:
    """List the taxa whose counts, zeros included, the reconstruction heeded."""
    unused = {*result.settings.get("not_counted", ()), *never_looked_for(result)}
    unused |= {*result.settings.get("in_mixed_types", ()), *result.settings.get("misleading", ())}
    return [taxon for taxon in result.core.taxa if taxon not in unused]
