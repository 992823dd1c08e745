-- Removes one batch of the plans that finished long enough ago. Returns how many.
local ids = redis.call('ZRANGE', 'peakless:finished', '-inf', now - args.seconds * 1e6, 'BYSCORE', 'LIMIT', 0, 500)
for _, id in ipairs(ids) do
  local plan = load(id)
  if plan then purge(plan) else redis.call('ZREM', 'peakless:finished', id) end
end
return #ids
