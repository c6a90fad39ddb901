"""Whether a table makes sense, once its cells are read. `finding.py` lists the checks."""
