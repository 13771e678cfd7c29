"""Background work, for imports and analyses alike.

A job is claimed by a conditional UPDATE that numbers the attempt. Every later write names that number, so
an attempt that was cancelled or given up for lost can store nothing. A Celery message is only a prompt:
the sweep repeats it for as long as the row is queued.
"""
