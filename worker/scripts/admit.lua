-- Stores a new plan and enqueues its RQ job. Returns a verdict, and the plan's record if there is one.

-- The last fifth of Redis's memory is kept for the answers to plans that were accepted.
local function memory_is_short()
  local info = redis.pcall('INFO', 'memory')
  if type(info) ~= 'string' then return false end
  local most = tonumber(info:match('\nmaxmemory:(%d+)')) or 0
  return most > 0 and tonumber(info:match('used_memory:(%d+)')) + #ARGV[2] > 0.8 * most
end

local function open_plans(owner)
  return redis.call('ZCARD', owner_index(owner, 'queued')) + redis.call('ZCARD', owner_index(owner, 'running'))
end

-- Owners take turns: an owner's next plan joins the round after its last one, so a newcomer
-- waits for one plan of each other owner and not for all of them.
local function enqueue(plan)
  local rounds = 'peakless:rounds'
  local current = redis.call('ZRANGE', TURNS, 0, 0, 'WITHSCORES')[2]
  if not current then redis.call('DEL', rounds) end
  current = tonumber(current) or 0
  local last = tonumber(redis.call('HGET', rounds, plan.owner)) or -1
  -- An owner who has stopped all its waiting plans does not wait for their rounds.
  if redis.call('ZCARD', owner_index(plan.owner, 'queued')) == 1 then last = math.min(last, current) end
  local round = math.max(current, last + 1)
  redis.call('HSET', rounds, plan.owner, round)
  local later = redis.call('ZRANGE', TURNS, round + 1, '+inf', 'BYSCORE', 'LIMIT', 0, 1)[1]
  redis.call('ZADD', TURNS, round, turn_of(plan))
  if not later then
    redis.call('RPUSH', QUEUE, plan.id)
  elseif redis.call('LINSERT', QUEUE, 'BEFORE', later:sub(#plan.created_at + 1), plan.id) < 1 then
    redis.call('LPUSH', QUEUE, plan.id)
  end
end

local plan = args.plan
local earlier = plan.idempotency_key and redis.call('GET', plan.idempotency_key)
if earlier then
  if load(earlier).request_digest ~= plan.request_digest then return {'conflict'} end
  return {'repeated', redis.call('HGETALL', plan_key(earlier))}
end
if open_plans(plan.owner) >= args.most_plans then return {'too_many_plans'} end
if (redis.call('HGET', OPEN_BYTES, plan.owner) or 0) + plan.request_bytes > args.most_bytes then
  return {'too_many_bytes'}
end
if memory_is_short() then return {'full'} end
check_staged()

-- An owner's creation times rise strictly, so that one of them can be a cursor.
local newest = redis.call('ZRANGE', owner_index(plan.owner, 'all'), -1, -1, 'WITHSCORES')[2]
plan.created_at = string.format('%.0f', math.max(now, (newest or 0) + 1))
plan.format = FORMAT
for field, value in pairs(plan) do redis.call('HSET', plan_key(plan.id), field, value) end
attach_documents(plan.id)
set_status(plan, 'queued')
redis.call('ZADD', owner_index(plan.owner, 'all'), plan.created_at, plan.id)
redis.call('HINCRBY', OPEN_BYTES, plan.owner, plan.request_bytes)
if plan.idempotency_key then redis.call('SET', plan.idempotency_key, plan.id) end

redis.call('HSET', 'rq:job:' .. plan.id, unpack(ARGV, 3))
redis.call('SADD', 'rq:queues', QUEUE)
enqueue(plan)
return {'accepted', redis.call('HGETALL', plan_key(plan.id))}
