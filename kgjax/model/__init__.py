"""What a trained model is: its settings, task, weights, graph, evidence and scores."""
