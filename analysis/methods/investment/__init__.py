"""The best set of projects for a budget.

`projects` builds a grid with some of them. `cut_off` and `overloads` find what that grid loses, and
`appraisal` adds the two up. `screening` guesses from those losses what further projects would save, which
guides `exact_search` and `swap_search`. `planning` chooses the search and orders the result, and `firmness`
repeats the choice with other failure rates.
"""
