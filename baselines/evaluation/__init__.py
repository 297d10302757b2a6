"""Playing agents, and measuring them: scores, worst cases, the benchmark and speed."""
