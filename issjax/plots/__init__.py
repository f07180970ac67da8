"""Quality-control pictures. NumPy in, matplotlib figures out, and no global state."""

from issjax.plots.qc import check_format, draw_section, percentile_clip, qc_figure, save

__all__ = ["check_format", "draw_section", "percentile_clip", "qc_figure", "save"]
