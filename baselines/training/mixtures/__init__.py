"""What the shipped models are trained on."""
