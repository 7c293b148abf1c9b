"""Several vehicles and a base station that build one map."""
