#!lua flags=no-writes
-- Returns whether a spare worker would get a plan now.
return short_plan_is_held_up()
