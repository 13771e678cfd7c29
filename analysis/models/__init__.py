from analysis.models.overviews import Overview
from analysis.models.reports import Report
from analysis.models.runs import ResultTable, Run

__all__ = ["Overview", "Report", "ResultTable", "Run"]
