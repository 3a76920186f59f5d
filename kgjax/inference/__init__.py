"""Questions, their answers, and the reasons for those."""
