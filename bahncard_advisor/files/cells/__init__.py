"""What single cells say: amounts, dates and words."""
