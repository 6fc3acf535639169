"""The general measurement model of IFRS 17."""
