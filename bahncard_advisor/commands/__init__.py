"""The traveller's commands, and what they share."""

from bahncard_advisor.commands import advise, backtest, serve

TRAVELLERS_COMMANDS = (backtest, advise, serve)
