"""The models of a study and of every input and result frame."""
