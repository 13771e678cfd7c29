from analysis.models.investment import CandidateProject, LineCost, PlanningCosts
from analysis.models.overviews import Overview
from analysis.models.programme import ProgrammeCheck
from analysis.models.reports import Report
from analysis.models.runs import ResultTable, Run
from analysis.models.targets import Indicator, Target

__all__ = [
    "CandidateProject",
    "Indicator",
    "LineCost",
    "Overview",
    "PlanningCosts",
    "ProgrammeCheck",
    "Report",
    "ResultTable",
    "Run",
    "Target",
]
