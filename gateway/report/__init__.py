"""The HTML report for the site meeting."""
