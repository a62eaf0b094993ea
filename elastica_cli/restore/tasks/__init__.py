"""One recipe a task: which stages run, and in what order."""
