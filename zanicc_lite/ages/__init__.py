"""From radiocarbon dates to the age of every depth. Arrays go in, and arrays come out.

Read ``curves.py`` (one date), ``sections.py`` (the prior), ``chain.py`` (the sampler) and then
``model.py``, which puts them together.
"""
