"""What agents gain from a good forecast, against what they lose by a bad one."""
