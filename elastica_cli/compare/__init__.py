"""Several methods on one problem: the plan, the runs, the table and the page."""
