#!lua flags=allow-oom
-- Stores a plan's answer. Only the worker that holds the plan can, so there is never a second one.
-- The last blob is empty, or the new guide of the plan's site. Returns whether it did,
-- and whether there may be a replica to wait for.
local plan = load_held()
if plan then
  check_staged()
  attach_documents(plan.id)
  finish(plan, args.status, args.fields)
  if plan.site and ARGV[#ARGV] ~= '' then store_guide(plan, ARGV[#ARGV]) end
  for name, amount in pairs(args.counters) do count(name, amount) end
elseif redis.call('HGET', plan_key(args.id), 'presumed_dead') == args.worker then
  -- It was only silent, so the plan has not killed it.
  redis.call('HDEL', plan_key(args.id), 'presumed_dead')
  add_to(plan_key(args.id), 'deaths', -1)
end
redis.call('HSET', 'rq:worker:' .. args.worker, 'state', 'idle')
return {plan and 1 or 0, redis.call('EXISTS', REPLICATED)}
