"""Species and a flow, as discrete operators. It writes no files, and takes no steps in time."""
