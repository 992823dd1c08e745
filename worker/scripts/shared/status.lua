-- Every change of a plan's status.
local MOST_DEATHS = 3

local function unindex(plan)
  for _, list in ipairs(lists_of(plan, plan.status)) do redis.call('ZREM', list, plan.id) end
  redis.call('ZREM', stage_index(plan.status), plan.id)
  if plan.line and plan.status == 'queued' then leave_line(plan.line, plan.id) end
  if plan.line and plan.status == 'running' then end_turn(plan) end
end

local function set_status(plan, status)
  if plan.status then unindex(plan) end
  plan.status = status
  redis.call('HSET', plan_key(plan.id), 'status', status)
  for _, list in ipairs(lists_of(plan, status)) do redis.call('ZADD', list, plan.created_at, plan.id) end
  redis.call('ZADD', stage_index(status), now, plan.id)
end

-- Stores the record of a new plan, and queues it at a place in its line: by default the last.
local function enqueue(plan, place)
  -- An owner's creation times rise strictly, so that one of them can be a cursor.
  local newest = redis.call('ZRANGE', owner_index(plan.owner, 'all'), -1, -1, 'WITHSCORES')[2]
  plan.created_at = string.format('%.0f', math.max(now, (newest or 0) + 1))
  plan.line = line_for(plan)
  for field, value in pairs(plan) do redis.call('HSET', plan_key(plan.id), field, value) end
  set_status(plan, 'queued')
  for _, list in ipairs(lists_of(plan, 'all')) do redis.call('ZADD', list, plan.created_at, plan.id) end
  add_to(OPEN_BYTES, plan.owner, tonumber(plan.request_bytes))
  add_to(RESERVED, 'bytes', plan.answer_bytes)
  measure(plan)
  join_line(plan, place or plan.created_at)
  write_job(plan.id)
  redis.call('RPUSH', QUEUE, plan.id)
end

-- The only way into a final state.
local function finish(plan, status, fields)
  if plan.status == 'queued' then redis.call('LREM', QUEUE, 0, plan.id) end
  set_status(plan, status)
  redis.call('HDEL', plan_key(plan.id), 'summary', 'worker', 'stop', 'presumed_dead')
  redis.call('HSET', plan_key(plan.id), 'finished_at', now)
  for field, value in pairs(fields) do redis.call('HSET', plan_key(plan.id), field, value) end
  if plan.keep_hours then redis.call('ZADD', EXPIRING, now + plan.keep_hours * 3600e6, plan.id) end
  redis.call('DEL', 'rq:job:' .. plan.id)
  add_to(OPEN_BYTES, plan.owner, -plan.request_bytes)
  add_to(RESERVED, 'bytes', -(plan.answer_bytes or 0))
  measure(plan)
  count('outcome:' .. status, 1)
  -- The message only saves waiting callers a moment, and a user need not have any channel.
  if may_call('PUBLISH', 'peakless:ended', '') then redis.pcall('PUBLISH', 'peakless:ended', plan.id) end
end

local function finish_without_answer(plan, status, code, message)
  finish(plan, status, {diagnosis = cjson.encode({code = code, message = message})})
end

local function cancel(plan)
  finish_without_answer(plan, 'cancelled', 'stopped', 'The plan was stopped before it had a schedule.')
end

local function purge(plan)
  unindex(plan)
  for _, list in ipairs(lists_of(plan, 'all')) do redis.call('ZREM', list, plan.id) end
  redis.call('ZREM', EXPIRING, plan.id)
  if plan.site then redis.call('ZREM', plans_key(plan.site), plan.id) end
  set_size(plan.owner, plan.id, nil)
  redis.call('UNLINK', plan_key(plan.id), unpack(document_keys(plan.id)))
  if plan.idempotency_key then redis.call('DEL', plan.idempotency_key) end
end

-- Takes a running plan from its worker. With a cause, the plan is a suspect in that worker's death.
local function release(plan, cause)
  local deaths = redis.call('HINCRBY', plan_key(plan.id), 'deaths', cause and 1 or 0)
  if plan.stop then
    cancel(plan)
  elseif cause and deaths >= MOST_DEATHS then
    local message = 'Its worker died %d times while solving this plan. The last time, %s.'
    finish_without_answer(plan, 'failed', 'worker_died', string.format(message, deaths, cause))
  else
    set_status(plan, 'queued')
    redis.call('HDEL', plan_key(plan.id), 'summary', 'worker', 'started_at')
    if cause then redis.call('HSET', plan_key(plan.id), 'presumed_dead', plan.worker) end
    put_first(plan.id)
    count('requeued', 1)
  end
  return {plan.id, plan.status}
end

-- Releases the running plans whose worker passes the test. Returns each one's id and new status.
local function release_where(has_left, cause)
  local released = {}
  for _, id in ipairs(redis.call('ZRANGE', stage_index('running'), 0, -1)) do
    local worker = redis.call('HGET', plan_key(id), 'worker')
    if not worker then
      redis.call('ZREM', stage_index('running'), id)
    elseif has_left(worker) then
      table.insert(released, release(load(id), cause))
    end
  end
  return released
end

-- A document's last chunk comes with the script, and any earlier ones were staged. See documents.py.
local function check_staged()
  for _, document in ipairs(args.documents) do
    if redis.call('LLEN', document.staged_key) ~= document.staged then error('staged chunks expired') end
  end
end

local function attach_documents(id)
  local names = {'request'}
  for i, document in ipairs(args.documents) do
    local key = document_key(id, document.name)
    if document.staged > 0 then
      redis.call('RENAME', document.staged_key, key)
      redis.call('PERSIST', key)
    end
    redis.call('RPUSH', key, ARGV[i + 1])
    if document.name ~= 'request' then table.insert(names, document.name) end
  end
  if #names > 1 then redis.call('HSET', plan_key(id), 'documents', table.concat(names, ' ')) end
end
