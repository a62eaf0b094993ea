"""Each paper's experiments, one module a paper.

Names that start with PAPER_ hold figures copied from the papers. Everything else is measured.
"""
