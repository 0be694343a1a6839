"""The comparisons. Each has `measure(repeats)`; some also have `tune_ours()`, `tune_peers()` and `reference()`."""
