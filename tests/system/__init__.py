"""What differs on Windows. `.ci/wine` runs these under Wine."""
