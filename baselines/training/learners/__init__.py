"""The learners that need only PyTorch: hindsight policy iteration, and the forecasters."""
