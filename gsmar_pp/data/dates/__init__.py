"""Dates: one parser for files, indexes and arguments, and the order and spacing of an index."""

from gsmar_pp.data.dates.lookup import locate
from gsmar_pp.data.dates.order import check_order, order_problem
from gsmar_pp.data.dates.spacing import following
from gsmar_pp.data.dates.time_axis import TimeAxis, as_dates
from gsmar_pp.data.dates.wording import label, labels, sample_span, spans

__all__ = [
    "TimeAxis",
    "as_dates",
    "check_order",
    "following",
    "label",
    "labels",
    "locate",
    "order_problem",
    "sample_span",
    "spans",
]
