"""Records of arrays that later layers keep in a calibration, which stores them unread."""

from dataclasses import MISSING, dataclass, fields, replace
from typing import Self

from zanicc_lite.forward.calibration import Calibration


@dataclass(frozen=True)
class Attachment:
    """A record whose fields are arrays. Their names are those in the calibration's file."""

    @classmethod
    def of(cls, calibration: Calibration) -> Self | None:
        """Give the calibration's record of this kind, or None if it has none."""
        stored = calibration.tuning
        if any(each.name not in stored and each.default is MISSING for each in fields(cls)):
            return None
        return cls(**{each.name: stored[each.name] for each in fields(cls) if each.name in stored})

    @classmethod
    def removed_from(cls, calibration: Calibration) -> Calibration:
        """Give the calibration without any record of this kind."""
        ours = {each.name for each in fields(cls)}
        rest = {name: array for name, array in calibration.tuning.items() if name not in ours}
        return replace(calibration, tuning=rest)

    def attached_to(self, calibration: Calibration) -> Calibration:
        """Give the calibration with this record, in place of any of its kind."""
        arrays = {name: array for name, array in vars(self).items() if array is not None}
        return replace(calibration, tuning=self.removed_from(calibration).tuning | arrays)
