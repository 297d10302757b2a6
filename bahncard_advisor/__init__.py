"""The traveller's tool: from someone's own files to the advice on a card."""
