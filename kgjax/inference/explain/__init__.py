"""The paths behind an answer, and how reliable their relations are."""
