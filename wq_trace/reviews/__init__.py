"""Rounds of results judged against the rules, the season and the model."""
