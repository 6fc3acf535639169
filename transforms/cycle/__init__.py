"""The control cycle: the value of the company, sensitivities, surplus, movement, monitoring and compression."""
