"""Spending histories from tables, workbooks and statements. What cannot be told for sure is refused."""
