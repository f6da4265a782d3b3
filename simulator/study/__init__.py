"""A study of one day: the question, each strategy's run, its assessment and the summary."""
