"""A file that is a new version of an earlier import: recognising it, and showing and applying the difference.

`pairing` and `recognising` know no model. Each `of_…` module applies them to one kind of record.
"""
