from analysis.models.reports import Report
from analysis.models.runs import ResultTable, Run

__all__ = ["Report", "ResultTable", "Run"]
