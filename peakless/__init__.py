"""Plans when electrical loads should run, and proves how near to optimal the plan is."""
