"""Users' files, public data sets and card presets."""
