"""Recorded views and requests.

`formats` turns a file into named columns of text. `table` reads those as views, and `requests` as requests that it
joins into views. Both give `Rows`, which `replay` repairs and fits to a scenario.
"""
