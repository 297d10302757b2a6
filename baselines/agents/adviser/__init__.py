"""The advice as a decision-maker: its figures, its verdict, and the agent that plays it."""
