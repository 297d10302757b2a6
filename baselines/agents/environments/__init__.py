"""What is behind an environment, in whichever form and wrappers it comes, and how to play in it."""
