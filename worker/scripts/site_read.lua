#!lua flags=no-writes
-- Returns these fields of a site, its journal if that is wanted, its newest plan if that is unfinished,
-- whether there may be a replica to wait for, and the time.
local newest = redis.call('ZRANGE', plans_key(args.site), -1, -1)[1]
return {
  redis.call('HMGET', args.site, unpack(args.fields)),
  args.journal and redis.call('ZRANGE', journal_key(args.site), 0, -1) or {},
  newest and is_open(redis.call('HGET', plan_key(newest), 'status')) and newest or false,
  redis.call('EXISTS', REPLICATED),
  now,
}
