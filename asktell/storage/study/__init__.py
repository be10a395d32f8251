"""A study: the directory and the database that let a run survive anything, and reading them back."""
