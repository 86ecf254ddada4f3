"""The window. Qt only: it shows state and sends commands, and holds no formula or statistic."""
