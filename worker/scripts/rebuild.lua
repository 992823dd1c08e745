#!lua flags=allow-oom
-- Builds RQ's queue anew if it lacks a queued plan, as after `rq empty`. Returns how many plans it then holds.
local queued = stage_index('queued')
if redis.call('LLEN', QUEUE) + redis.call('LLEN', TAKEN) >= redis.call('ZCARD', queued) then return 0 end

redis.call('DEL', QUEUE, TAKEN)
for _, id in ipairs(redis.call('ZRANGE', queued, 0, -1)) do
  local plan = load(id)
  if plan then
    write_job(id)
    redis.call(place_of(plan) and 'RPUSH' or 'LPUSH', QUEUE, id)
  else
    redis.call('ZREM', queued, id)
  end
end
return redis.call('LLEN', QUEUE)
