"""The commands that only print the manual's figures. Nothing imports these but the entry point."""
