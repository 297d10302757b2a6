"""Settings, episodes, and the single and vector environments."""
