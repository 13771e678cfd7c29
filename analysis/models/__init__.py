from analysis.models.runs import ResultTable, Run

__all__ = ["ResultTable", "Run"]
