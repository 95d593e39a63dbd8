"""The words for meetings are in `collisions.py`."""

from ftrv_pipeline.reports.collisions import encounters

__all__ = ["encounters"]
