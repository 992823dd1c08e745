#!lua flags=allow-oom
-- Adds one to a counter.
count(args.name, 1)
