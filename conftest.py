"""With ZANICC_LITE_NO_SKIPS set, as in CI when the data are there, a skipped test fails."""

import os

import pytest


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """Turn a skip into a failure that gives its reason."""
    report = yield
    if report.skipped and os.environ.get("ZANICC_LITE_NO_SKIPS"):
        report.outcome, report.longrepr = "failed", f"No test may skip here: {report.longrepr}"
    return report
