"""The update rules, one file for each algorithm or close family. `catalogue` names them."""
