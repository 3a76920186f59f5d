"""Finished runs: their metrics, their answers and the paths behind them."""
