-- Extends the leases of living workers, and RQ's record of them.
for _, worker in ipairs(args.workers) do
  redis.call('ZADD', LEASES, now + LEASE_MICROSECONDS, worker)
  redis.call('EXPIRE', 'rq:worker:' .. worker, 60)
end
