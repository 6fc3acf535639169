"""The liability side of Solvency II. Articles are those of Delegated Regulation (EU) 2015/35."""
