from outages.models.coverage import Coverage, LogStart, Month, Total
from outages.models.imports import Backing, ImportBatch, SavedMapping
from outages.models.interruptions import DeliveryPoint, Interruption, InterruptionCoverage, Reason
from outages.models.log import Cause, Kind, Outage
from outages.models.shifts import HandoverNote, Plan, SignedDay
from outages.models.summaries import Change, MonthlySummary, SummaryState, YearlySummary

__all__ = [
    "Backing",
    "Cause",
    "Change",
    "Coverage",
    "DeliveryPoint",
    "HandoverNote",
    "ImportBatch",
    "Interruption",
    "InterruptionCoverage",
    "Kind",
    "LogStart",
    "Month",
    "MonthlySummary",
    "Outage",
    "Plan",
    "Reason",
    "SavedMapping",
    "SignedDay",
    "SummaryState",
    "Total",
    "YearlySummary",
]
