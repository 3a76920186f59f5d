"""The walking agent: neighbor encoder, policy, rollouts, REINFORCE step and beam search."""
