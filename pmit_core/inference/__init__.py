"""The statistics: a design in, numbers out. `pmit_core.analysis.evidence` calls them in order.

Constants that were chosen by simulation were chosen on other seeds than those that the documentation reports.
"""
