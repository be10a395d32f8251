"""What is kept on disk: checkpoints, the study's database, and their migrations."""
