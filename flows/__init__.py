"""The pipeline, and a Python function for every command."""
