"""The tab of one model, which puts its panel, views and results together."""
