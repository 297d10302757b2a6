"""The traveller's tool: which card to buy, from a history of spending. Nothing else depends on it."""
