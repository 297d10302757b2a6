"""Rules: the published ones, their extensions to a menu, the online limit, and users' own."""
