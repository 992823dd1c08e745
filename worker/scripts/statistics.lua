#!lua flags=no-writes
-- Returns the fields of `Statistics`, with times in microseconds.
local heard_since = now - args.silent_seconds * 1e6

-- A silent site asks for no plan, so its plan's age says nothing of the service.
local function oldest_plan()
  for rank = 0, redis.call('ZCARD', SITES_PLANNED) - 1 do
    local site, planned = unpack(redis.call('ZRANGE', SITES_PLANNED, rank, rank, 'WITHSCORES'))
    if tonumber(redis.call('ZSCORE', SITES_HEARD, site)) >= heard_since then return planned end
  end
end

local oldest = redis.call('ZRANGE', stage_index('queued'), 0, 0, 'WITHSCORES')[2]
return {
  redis.call('ZCARD', stage_index('queued')),
  redis.call('ZCARD', stage_index('running')),
  now - (oldest or now),
  redis.call('ZCOUNT', LEASES, now, '+inf'),
  redis.call('ZCARD', SITES_HEARD),
  redis.call('ZCOUNT', SITES_HEARD, '-inf', heard_since),
  now - (oldest_plan() or now),
  redis.call('HGETALL', COUNTERS),
}
