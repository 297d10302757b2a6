"""Made-up demand: the paper's laws, the other families, and seeding."""
