"""The findings, the plots and the page."""
