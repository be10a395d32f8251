"""The files of a study: its database and the migrations of that, its locks and its claims."""
