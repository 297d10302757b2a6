"""The benchmark: suites of settings, played by many agents on the same streams."""
