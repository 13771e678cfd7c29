"""The interface for scripts and notebooks.

`calls` is what the user imports. It hands each call to a process of its own (`helper_process`), where
`answers` does the work. So Django never touches the notebook's time zone, logging or event loop, and a user's
own `analysis.py` or `core` package can't be taken for GridLedger's.
"""
