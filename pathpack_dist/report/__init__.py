"""Showing an answer to a person: the summary and the HTML page."""
