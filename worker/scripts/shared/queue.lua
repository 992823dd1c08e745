-- RQ's queue, which has a job for each queued plan and wakes the workers, and the workers' leases.
local QUEUE = 'rq:queue:peakless'
local TAKEN = QUEUE .. ':intermediate' -- where RQ puts a job that a worker has taken and not yet claimed
local LEASES = 'peakless:leases'
local LEASE_MICROSECONDS = 10e6

-- RQ skips an id that has no job. No worker imports the function by this name, which is part of the stored format.
-- RQ's time-out cannot interrupt a solver, so the task sets its own.
local function write_job(id)
  local call = '["worker.task.solve_plan",null,["' .. id .. '"],{}]'
  redis.call('HSET', 'rq:job:' .. id, 'data', call, 'description', 'plan ' .. id, 'origin', 'peakless',
    'status', 'queued', 'timeout', -1)
  redis.call('SADD', 'rq:queues', QUEUE)
end

local function put_first(id)
  write_job(id)
  redis.call('LPUSH', QUEUE, id)
end

local function renew_lease(worker)
  redis.call('ZADD', LEASES, now + LEASE_MICROSECONDS, worker)
  redis.call('EXPIRE', 'rq:worker:' .. worker, 60)
end

-- A worker writes its own lease only when its pool is late in doing so.
local function keep_lease(worker)
  if (redis.call('ZSCORE', LEASES, worker) or 0) - now < 0.7 * LEASE_MICROSECONDS then renew_lease(worker) end
end
