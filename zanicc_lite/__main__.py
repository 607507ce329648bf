"""Let ``python -m zanicc_lite`` stand for the ``zanicc-lite`` command."""

from zanicc_lite.cli import main

main()
