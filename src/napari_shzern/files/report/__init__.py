"""The report of one measurement, as a page of HTML."""
