"""What is said about entities: their types, labels and descriptions."""
